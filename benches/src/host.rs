//! Long folders, long files, and many lines of output.

use std::fs::{self, File};
use std::io::{BufWriter, Write};

use anyhow::Result;

use crate::bench::{Bench, repository};
use crate::process::Job;
use crate::report::{Report, Target, time_and_memory};

pub fn measure(bench: &Bench) -> Result<Report> {
    let most = bench.size(200, 200_000);
    let counts = [most / 10, most / 2, most];
    let jobs = counts.iter().map(|&count| listing(bench, count)).collect::<Result<Vec<_>>>()?;
    let listings = bench.compare(&jobs)?;
    let lines = bench.size(100, 5_000_000);
    let expected = bench.scratch.join("lines.txt");
    let mut file = BufWriter::new(File::create(&expected)?);
    (0..lines).try_for_each(|n| writeln!(file, "{n}")).and_then(|()| file.flush())?;
    let printing = bench.measure(program(bench, "printing").arg("--").arg(lines.to_string()).prints_file(&expected))?;
    let sizes = bench.size([100_000, 1_000_000], [100_000_000, 1_000_000_000]);
    let readings = sizes.iter().map(|&size| bench.measure(file_lines(bench, size)?)).collect::<Result<Vec<_>>>()?;
    fs::remove_dir_all(bench.scratch.join("long"))?;

    let mut report = Report::default();
    report.row("Program and input", ["default lowering"]);
    for (count, usage) in counts.iter().zip(&listings) {
        report.row(format!("listing, {count} files"), [time_and_memory(usage)]);
    }
    for (size, usage) in sizes.iter().zip(&readings) {
        report.row(format!("file_lines, {} MB, in 16 MB", *size as f64 / 1e6), [time_and_memory(usage)]);
    }
    report.row(format!("printing, {lines} lines"), [time_and_memory(&printing)]);
    let over = |fewer: usize| listings[2].seconds / listings[fewer].seconds;
    report.target("Time to list twice as many files", over(1), "×", Target::AtMost(2.5));
    report.target("Time to list ten times as many", over(0), "×", Target::AtMost(15.0));
    let growth = readings[1].megabytes / readings[0].megabytes;
    report.target("Memory to read ten times as many lines", growth, "×", Target::AtMost(1.1));
    Ok(report)
}

fn program(bench: &Bench, name: &str) -> Job {
    bench.segue("run").arg(repository(&format!("benches/programs/{name}.sg")))
}

fn listing(bench: &Bench, count: usize) -> Result<Job> {
    let folder = format!("{count} files");
    fs::create_dir_all(bench.scratch.join(&folder))?;
    for index in 0..count {
        File::create(bench.scratch.join(&folder).join(format!("file-{index}.txt")))?;
    }
    Ok(program(bench, "listing").arg("--dir").arg(folder + "::folder").prints(count))
}

/// Lines of up to 160 bytes, each with a character that is not ASCII. The run fails if its heap passes 16 MB.
fn file_lines(bench: &Bench, size: usize) -> Result<Job> {
    const LINES: usize = 157;
    fs::create_dir_all(bench.scratch.join("long"))?;
    let mut file = BufWriter::new(File::create(bench.scratch.join("long/lines.txt"))?);
    let block = String::from_iter((0..LINES).map(|length| "x".repeat(length) + "é\r\n"));
    let blocks = size.div_ceil(block.len());
    (0..blocks).try_for_each(|_| file.write_all(block.as_bytes())).and_then(|()| file.flush())?;
    let job = program(bench, "file_lines").arg("--dir").arg("long::folder").arg("--max-memory").arg("16M");
    Ok(job.prints(format!("Ok({})", blocks * LINES)))
}
