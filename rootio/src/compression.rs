//! Compressed records: blocks that each start with their algorithm and their two lengths.

use std::io::{self, Read, Write};

use flate2::bufread::{DeflateDecoder, ZlibDecoder};
use flate2::write::ZlibEncoder;

use crate::bytes::{Cursor, Decoded};

/// zlib at level 1, in ROOT's numbering. Every reader has it.
pub const COMPRESSION_SETTING: u64 = 101;
/// A block's lengths have three bytes.
const LONGEST_BLOCK: usize = 0xFF_0000;
const LARGEST_RECORD: usize = 512 << 20;
const LZ4_CHECKSUM_BYTES: usize = 8;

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

pub(crate) fn decompress(stored: &[u8], length: usize) -> Decoded<Vec<u8>> {
    if stored.len() == length {
        return Ok(stored.to_vec());
    }
    if length > LARGEST_RECORD {
        return Err(format!("a record unpacks to over {} MiB", LARGEST_RECORD >> 20).into());
    }
    let mut cursor = Cursor::new(stored);
    let mut bytes = Vec::with_capacity(length);
    while bytes.len() < length {
        let header = cursor.take(9)?;
        let length_at = |start: usize| {
            u32::from_le_bytes([header[start], header[start + 1], header[start + 2], 0]) as usize
        };
        let start = bytes.len();
        if length_at(6) > length - start {
            return Err("a block is longer than its record".into());
        }
        bytes.resize(start + length_at(6), 0);
        let unpacked = unpack(
            &header[..2],
            cursor.take(length_at(3))?,
            &mut bytes[start..],
        );
        unpacked.map_err(|cause| format!("a block cannot be decompressed: {cause}"))?;
    }
    Ok(bytes)
}

fn unpack(algorithm: &[u8], packed: &[u8], block: &mut [u8]) -> io::Result<()> {
    match algorithm {
        b"ZL" => read_whole(ZlibDecoder::new(packed), block),
        // ROOT's first algorithm is zlib's, without the header and the checksum.
        b"CS" => read_whole(DeflateDecoder::new(packed), block),
        b"ZS" => read_whole(zstd::Decoder::with_buffer(packed)?, block),
        b"XZ" => read_whole(lzma_rust2::XzReader::new(packed, false), block),
        b"L4" => {
            let packed = packed.get(LZ4_CHECKSUM_BYTES..).unwrap_or_default();
            lz4_flex::block::decompress_into(packed, block)
                .map(drop)
                .map_err(io::Error::other)
        }
        _ => Err(io::Error::other("its algorithm is unknown")),
    }
}

/// Reading on to the end makes the decoder compare its checksum.
fn read_whole(mut decoder: impl Read, block: &mut [u8]) -> io::Result<()> {
    decoder.read_exact(block)?;
    match decoder.read(&mut [0])? {
        0 => Ok(()),
        _ => Err(io::Error::other("it is longer than it says")),
    }
}
