//! Trees and RNTuples.

use std::fs;
use std::ops::Range;
use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sagrada::{Job, Options, Result};
use sagrada_framework::TableFile;
use tempfile::TempDir;
use twox_hash::XxHash3_64;

use crate::mutate::Mutator;
use crate::search_bytes;

const TREES: &[u8] = include_bytes!("../interop/root_samples/trees.root");
const LZ4_TREE: &[u8] = include_bytes!("../interop/root_samples/lz4.root");
const NTUPLE: &[u8] = include_bytes!("../interop/root_samples/ntuple.root");
const UNCHECKED_NTUPLE: &[u8] = include_bytes!("../interop/root_samples/unchecked_ntuple.root");

const FLIPS: u64 = 300;
/// A damaged file may claim any number of entries.
const MAX_BATCHES: usize = 20;

/// Reads each column by itself, so that the fault of one does not hide that of the next.
fn read_columns(folder: &Path, _: &str) -> Result<()> {
    let path = folder.join("events.root");
    let mut outcome = Ok(());
    for tree in TableFile::tree_names(&path)? {
        let table = TableFile::open(&path, Some(&tree))?;
        for column in table.column_names() {
            let mut batches = table.read(&[column], 0)?.take(MAX_BATCHES);
            outcome = outcome.and(batches.try_for_each(|batch| batch.map(drop)));
        }
    }
    outcome
}

#[test]
fn trees() {
    search_bytes(
        &[("events.root", TREES)],
        10,
        Mutator::damage_bytes,
        read_columns,
    );
}

#[test]
fn an_rntuple() {
    let damage = |mutator: &mut Mutator, sound: &[u8]| {
        let mut damaged = mutator.damage_bytes(sound);
        reseal_envelopes(sound, &mut damaged);
        damaged
    };
    search_bytes(
        &[("events.root", UNCHECKED_NTUPLE)],
        4,
        damage,
        read_columns,
    );
}

/// Makes the checksums fit the damage, which would else never get past them. The header comes
/// first, and the other envelopes repeat its checksum.
fn reseal_envelopes(sound: &[u8], damaged: &mut [u8]) {
    let envelopes: Vec<_> = (0..sound.len())
        .filter_map(|start| envelope_at(sound, start))
        .collect();
    assert_eq!(
        envelopes.len(),
        4,
        "a header, two lists of pages and a footer"
    );
    for content in envelopes {
        let checksum = XxHash3_64::oneshot(&damaged[content.clone()]).to_le_bytes();
        let old = &sound[content.end..][..8];
        for (position, _) in sound
            .windows(8)
            .enumerate()
            .filter(|(_, bytes)| *bytes == old)
        {
            damaged[position..][..8].copy_from_slice(&checksum);
        }
    }
}

/// What the checksum covers, if an envelope starts here with its kind and its length.
fn envelope_at(file: &[u8], start: usize) -> Option<Range<usize>> {
    let word = u64::from_le_bytes(*file[start..].first_chunk()?);
    let length = (1..=3).contains(&(word & 0xFFFF)).then_some(word >> 16)?;
    let (content, checksum) = file[start..].get(..length as usize)?.split_last_chunk()?;
    let is_sealed = XxHash3_64::oneshot(content) == u64::from_le_bytes(*checksum);
    is_sealed.then_some(start..start + content.len())
}

/// The Parquet file that a job makes of all the columns.
fn copy(folder: &Path, input: &[u8]) -> Result<Vec<u8>> {
    fs::write(folder.join("in.root"), input).unwrap();
    let options = format!(
        r#"EventSelector.Input = {{"{0}/in.root"}}; ApplicationMgr.OutputLevel = 7;
        ApplicationMgr.Threads = 1; ApplicationMgr.OutStream = {{"Copy"}};
        Copy.Output = "{0}/copy.parquet"; Copy.OptItemList = {{"/Event#*"}};"#,
        folder.display()
    );
    let outcome = Job::configure(&Options::parse(&options)?, &sagrada::components())?.run();
    outcome.error.map_or(Ok(()), Err)?;
    Ok(fs::read(folder.join("copy.parquet")).unwrap())
}

fn check_flipped_bits(sound: &[u8]) {
    let folder = TempDir::new().unwrap();
    let expected = copy(folder.path(), sound).unwrap();
    let mut noticed_by_checksum = 0;
    for seed in 0..FLIPS {
        let bit = ChaCha8Rng::seed_from_u64(seed).random_range(0..8 * sound.len());
        let mut damaged = sound.to_vec();
        damaged[bit / 8] ^= 1 << (bit % 8);
        match copy(folder.path(), &damaged) {
            Ok(copied) => assert!(copied == expected, "bit {bit} changes the values"),
            Err(error) => {
                assert_ne!(error.code(), "panic", "bit {bit}: {error}");
                noticed_by_checksum += u64::from(error.message().contains("checksum is wrong"));
            }
        }
    }
    assert!(noticed_by_checksum > FLIPS / 5, "{noticed_by_checksum}");
}

#[test]
fn a_flipped_bit_in_lz4_is_refused_or_harmless() {
    check_flipped_bits(LZ4_TREE);
}

#[test]
fn a_flipped_bit_in_an_rntuple_is_refused_or_harmless() {
    check_flipped_bits(NTUPLE);
}
