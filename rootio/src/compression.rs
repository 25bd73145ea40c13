//! Compressed records: blocks that each start with their algorithm and their two lengths.

use std::io::{self, Read, Write};

use flate2::write::ZlibEncoder;
use flate2::{Decompress, FlushDecompress, Status};
use twox_hash::XxHash64;

use crate::bytes::Cursor;
use crate::fault::{Decoded, Fault};

/// zlib at level 1, in ROOT's numbering. Every reader has it.
pub const COMPRESSION_SETTING: u64 = 101;
/// A block's lengths have three bytes.
const LONGEST_BLOCK: usize = 0xFF_0000;
/// The most that is unpacked in one piece.
pub const MAX_UNPACKED_BYTES: usize = 512 << 20;

/// The bytes to store: as they are, unless compressing makes them shorter.
pub(crate) fn compress(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut stored = Vec::new();
    for block in bytes.chunks(LONGEST_BLOCK) {
        let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::new(2));
        encoder.write_all(block)?;
        let packed = encoder.finish()?;
        if packed.len() > LONGEST_BLOCK {
            return Ok(bytes.to_vec());
        }
        stored.extend_from_slice(b"ZL\x08");
        stored.extend_from_slice(&packed.len().to_le_bytes()[..3]);
        stored.extend_from_slice(&block.len().to_le_bytes()[..3]);
        stored.extend(packed);
    }
    Ok(if stored.len() < bytes.len() {
        stored
    } else {
        bytes.to_vec()
    })
}

/// The `length` bytes that were stored. They are not compressed if they take as much.
pub fn decompress(stored: &[u8], length: usize) -> Decoded<Vec<u8>> {
    if stored.len() == length {
        return Ok(stored.to_vec());
    }
    let blocks = blocks(stored, length);
    if length > MAX_UNPACKED_BYTES {
        let reason = format!("a record unpacks to over {} MiB", MAX_UNPACKED_BYTES >> 20);
        return Err(match blocks {
            Ok(_) => Fault::TooLarge(reason),
            Err(_) => Fault::Damaged(format!("{reason} by its key, and not by its blocks")),
        });
    }
    let mut bytes = Vec::new();
    for block in blocks? {
        let start = bytes.len();
        bytes.resize(start + block.length, 0);
        let unpacked = unpack(block.algorithm, block.packed, &mut bytes[start..]);
        unpacked.map_err(|cause| format!("a block cannot be decompressed: {cause}"))?;
    }
    Ok(bytes)
}

struct Block<'a> {
    algorithm: &'a [u8],
    packed: &'a [u8],
    /// When it is unpacked.
    length: usize,
}

/// The blocks of a record, whose lengths must add up to that which it claims.
fn blocks(stored: &[u8], length: usize) -> Decoded<Vec<Block<'_>>> {
    let (mut cursor, mut missing) = (Cursor::new(stored), length);
    let mut blocks = Vec::new();
    while missing > 0 {
        let header = cursor.take(9)?;
        let length_at = |start: usize| {
            u32::from_le_bytes([header[start], header[start + 1], header[start + 2], 0]) as usize
        };
        missing = missing
            .checked_sub(length_at(6))
            .ok_or("a block is longer than its record")?;
        blocks.push(Block {
            algorithm: &header[..2],
            packed: cursor.take(length_at(3))?,
            length: length_at(6),
        });
    }
    Ok(blocks)
}

fn unpack(algorithm: &[u8], packed: &[u8], block: &mut [u8]) -> io::Result<()> {
    match algorithm {
        b"ZL" => inflate(packed, true, block),
        // ROOT's first algorithm is zlib's, without the header and the checksum.
        b"CS" => inflate(packed, false, block),
        b"ZS" => require_length(zstd::bulk::decompress_to_buffer(packed, block)?, block),
        b"XZ" => read_whole(lzma_rust2::XzReader::new(packed, false), block),
        b"L4" => unpack_lz4(packed, block),
        _ => Err(io::Error::other("its algorithm is unknown")),
    }
}

/// In one call, which spares the decoder a copy of what it has written.
fn inflate(packed: &[u8], has_header: bool, block: &mut [u8]) -> io::Result<()> {
    let mut decoder = Decompress::new(has_header);
    if decoder.decompress(packed, block, FlushDecompress::Finish)? != Status::StreamEnd {
        return Err(io::Error::other("it does not end where it says"));
    }
    require_length(decoder.total_out() as usize, block)
}

/// LZ4's blocks have no checksum, so ROOT puts their XXH64 before them.
fn unpack_lz4(stored: &[u8], block: &mut [u8]) -> io::Result<()> {
    let (checksum, packed) = stored
        .split_first_chunk()
        .ok_or(io::ErrorKind::UnexpectedEof)?;
    if u64::from_be_bytes(*checksum) != XxHash64::oneshot(0, packed) {
        return Err(io::Error::other("its checksum is wrong"));
    }
    let length = lz4_flex::block::decompress_into(packed, block).map_err(io::Error::other)?;
    require_length(length, block)
}

fn require_length(unpacked: usize, block: &[u8]) -> io::Result<()> {
    if unpacked < block.len() {
        return Err(io::Error::other("it is shorter than it says"));
    }
    Ok(())
}

/// Reading on to the end makes the decoder compare its checksum.
fn read_whole(mut decoder: impl Read, block: &mut [u8]) -> io::Result<()> {
    decoder.read_exact(block)?;
    match decoder.read(&mut [0])? {
        0 => Ok(()),
        _ => Err(io::Error::other("it is longer than it says")),
    }
}
