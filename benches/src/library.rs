//! The examples that put a load on the standard library, with generated inputs whose right outputs are known.

use std::cmp::Reverse;
use std::fs::File;
use std::io::{BufWriter, Write};

use anyhow::Result;
use serde_json::json;

use crate::bench::{Bench, repository};
use crate::process::{Job, Usage};
use crate::report::{Report, Target, time_and_memory};

const VOCABULARY: usize = 50_000;

pub fn measure(bench: &Bench) -> Result<Report> {
    let mut report = Report::default();
    report.row("Example and input", ["default lowering"]);
    throughput(bench, &mut report, "json_format", json_format)?;
    throughput(bench, &mut report, "word_count", word_count)?;
    Ok(report)
}

fn example(bench: &Bench, name: &str) -> Job {
    bench.segue("run").arg(repository(&format!("examples/{name}.sg")))
}

fn throughput(bench: &Bench, report: &mut Report, name: &str, job: fn(&Bench, usize) -> Result<Job>) -> Result<()> {
    let mut run = |bytes: usize| -> Result<Usage> {
        let usage = bench.measure(job(bench, bytes)?)?;
        report.row(format!("{name}, {} MB", bytes as f64 / 1e6), [time_and_memory(&usage)]);
        Ok(usage)
    };
    let bytes = bench.size(10_000, 10_000_000);
    let (small, large) = (run(bytes)?, run(10 * bytes)?);
    report.target(&format!("Time of {name} on 10 MB"), small.seconds, " s", Target::AtMost(1.0)).only_in_terminal();
    let what = format!("Time of {name} on ten times as much");
    report.target(&what, large.seconds / small.seconds, "×", Target::AtMost(15.0));
    Ok(())
}

/// An array of records on one line. serde_json indents them as the example must.
fn json_format(bench: &Bench, bytes: usize) -> Result<Job> {
    let (input_path, output_path) = (bench.scratch.join("input.json"), bench.scratch.join("output.json"));
    let (mut input, mut output) =
        (BufWriter::new(File::create(&input_path)?), BufWriter::new(File::create(&output_path)?));
    let mut random = Random(1);
    let records: Vec<(String, String)> = (0..1000)
        .map(|id| {
            let record = json!({
                "active": id % 3 == 0,
                "id": id,
                "note": format!("a \"quoted\" café,\nwith {}", word(random.below(VOCABULARY))),
                "owner": { "email": null, "name": word(random.below(VOCABULARY)) },
                "price": (random.below(100_000) * 10 + 5) as f64 / 1000.0,
                "tags": [word(random.below(100)), word(random.below(100))],
            });
            (record.to_string(), format!("\n{record:#}").replace('\n', "\n  "))
        })
        .collect();
    let mut written = 0;
    while written < bytes {
        let (compact, indented) = &records[random.below(records.len())];
        let separator = if written == 0 { '[' } else { ',' };
        write!(input, "{separator}{compact}")?;
        write!(output, "{separator}{indented}")?;
        written += compact.len() + 1;
    }
    writeln!(input, "]").and_then(|()| input.flush())?;
    writeln!(output, "\n]").and_then(|()| output.flush())?;
    Ok(example(bench, "json_format").reads(&input_path).prints_file(&output_path))
}

/// Lines of about twelve words, whose frequencies fall with their rank as those of prose do.
fn word_count(bench: &Bench, bytes: usize) -> Result<Job> {
    let path = bench.scratch.join("words.txt");
    let mut input = BufWriter::new(File::create(&path)?);
    let mut words: Vec<(usize, String)> = (0..VOCABULARY).map(|rank| (0, word(rank))).collect();
    let mut random = Random(2);
    let mut written = 0;
    while written < bytes {
        let rank = (VOCABULARY as f64).powf(random.below(1 << 24) as f64 / f64::from(1 << 24)) as usize;
        let (count, word) = &mut words[rank];
        *count += 1;
        input.write_all(word.as_bytes())?;
        input.write_all(if random.below(12) == 0 { b"\n" } else { b" " })?;
        written += word.len() + 1;
    }
    input.flush()?;
    words.sort_by_cached_key(|(count, word)| (Reverse(*count), word.clone()));
    let lines: Vec<String> = words[..10].iter().map(|(count, word)| format!("{count} {word}")).collect();
    Ok(example(bench, "word_count").reads(&path).prints(lines.join("\n")))
}

/// A different word for each rank, and a longer one for a rarer.
fn word(rank: usize) -> String {
    let letters = ["a", "bre", "ce", "di", "est", "fo", "gan", "hu", "il", "kor", "ly", "mé", "no", "pra"];
    let syllable = letters[rank % letters.len()];
    if rank < letters.len() { syllable.to_owned() } else { syllable.to_owned() + &word(rank / letters.len()) }
}

/// A linear congruential generator, so that every run has the same inputs.
struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % limit
    }
}
