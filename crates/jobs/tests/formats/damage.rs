//! Seeded mutations of good files. `STOPLINE_FUZZ_ROUNDS` makes the runs longer.

use std::ops::ControlFlow::Continue;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use stopline_jobs::{ChainOptions, InputFormat::*, OutputFormat};

use super::{HEADER, JSON, ROW, TOML, chains};

const SCRAPS: [&[u8]; 24] = [
    b"\"",
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b"[",
    b"]",
    b"{",
    b"}",
    b"=",
    b"%",
    b"-",
    b".",
    b"\0",
    b"\xff\xfe",
    b"\xe2\x88\x92",
    b"\xe9",
    b"1e999",
    b"null",
    b"99999999999999999999999999999999999999999",
    b"31/02/2027",
    b"valuation_date,",
    b"[[[[[[[[[[[[[[[[",
];

fn rounds() -> usize {
    std::env::var("STOPLINE_FUZZ_ROUNDS").map_or(3000, |rounds| rounds.parse().unwrap())
}

fn damaged(text: &str, rng: &mut ChaCha8Rng) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..rng.random_range(1..4) {
        let start = rng.random_range(0..bytes.len());
        let end = (start + rng.random_range(0..6)).min(bytes.len());
        let copied = bytes[rng.random_range(0..bytes.len())..].iter().take(12).copied().collect();
        let scrap = SCRAPS.get(rng.random_range(0..32)).map_or(copied, |scrap| scrap.to_vec());
        bytes.splice(start..end, scrap);
    }
    bytes
}

#[test]
fn no_damage_to_a_file_makes_a_reader_panic() {
    let table = format!("{HEADER}\n{ROW}\n{ROW}\n");
    let seeds = [
        (JSON.into(), Json),
        (JSON.replace('\n', ""), JsonLines),
        (TOML.into(), Toml),
        (table.replace(',', ";"), Csv),
        (table, Csv),
    ];
    let (mut rng, mut outcomes) = (ChaCha8Rng::seed_from_u64(1), [0; 2]);
    for (seed, format) in seeds.iter().cycle().take(rounds()) {
        let bytes = damaged(seed, &mut rng);
        for entry in stopline_jobs::read(&bytes[..], *format).into_iter().flatten().flatten() {
            outcomes[usize::from(entry.job().is_ok())] += 1;
        }
        stopline_jobs::read_quotes(&bytes[..], *format).into_iter().flatten().for_each(drop);
        drop(stopline_jobs::read_prices(&bytes[..]));
    }
    assert!(outcomes.iter().all(|&count| count > rounds() / 50), "the damage should be mild: {outcomes:?}");
}

#[test]
fn no_damage_to_a_chain_makes_its_reading_or_analysis_panic() {
    let (mut rng, mut outcomes) = (ChaCha8Rng::seed_from_u64(2), [0; 2]);
    for seed in chains::layouts().iter().cycle().take(rounds() / 5) {
        let file = stopline_jobs::read_chain(&damaged(seed, &mut rng)[..], &ChainOptions::default().with_rate(0.04));
        let analysis = file.as_ref().ok().and_then(|file| file.analyse(None, |_| Continue(())).ok());
        outcomes[usize::from(analysis.is_some())] += 1;
        if let (Ok(file), Some(analysis)) = (file, analysis) {
            let vols = analysis.quotes.iter().flat_map(|quote| [quote.bid_vol, quote.mid_vol, quote.ask_vol]).flatten();
            assert!(
                vols.chain(analysis.expiries.iter().map(|expiry| expiry.forward)).all(f64::is_finite),
                "{analysis:?}"
            );
            stopline_jobs::write_chain(std::io::sink(), OutputFormat::Table, &file, &analysis).unwrap();
        }
    }
    assert!(outcomes.iter().all(|&count| count > rounds() / 100), "the damage should be mild: {outcomes:?}");
}
