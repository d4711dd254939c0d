//! The examples in the README and the manual.
//!
//! A `segue` or `frank` block must compile without a warning. If an `output` block follows, it must print that on
//! every engine. A `segue,error` block must be refused, with the `output` that follows, if any, as the whole message.

use std::fs;
use std::path::PathBuf;

use crate::harness::{Folder, engines, repository};

struct Block {
    language: String,
    text: String,
}

fn blocks(page: &str) -> Vec<Block> {
    let mut blocks = Vec::new();
    let mut lines = page.lines();
    while let Some(language) = lines.find_map(|line| line.strip_prefix("```")) {
        let text = lines.by_ref().take_while(|line| *line != "```").map(|line| format!("{line}\n")).collect();
        blocks.push(Block { language: language.to_owned(), text });
    }
    blocks
}

fn run_examples(page: PathBuf) -> usize {
    let blocks = blocks(&fs::read_to_string(&page).unwrap());
    let mut count = 0;
    for (index, block) in blocks.iter().enumerate() {
        let file = match block.language.as_str() {
            "segue" | "segue,error" => "main.sg",
            "frank" => "main.fk",
            _ => continue,
        };
        count += 1;
        // Shown only on a failure, to say which example it was.
        println!("{}:\n{}", page.display(), block.text);
        let folder = Folder::with(file, &block.text);
        let output = blocks.get(index + 1).filter(|next| next.language == "output").map(|next| next.text.as_str());
        let checked = folder.segue(&["check", file]);
        if block.language == "segue,error" {
            let said = checked.exits(1).stderr.trim_end();
            assert_eq!(said, output.map_or(said, str::trim_end));
            continue;
        }
        assert!(!checked.exits(0).stderr.contains("warning"), "{}", checked.stderr);
        let Some(output) = output else { continue };
        // Unoptimised code has tests enough of its own.
        for engine in engines().into_iter().filter(|engine| !engine.contains(&"-O0")) {
            folder.segue(&[&engine[..], &[file]].concat()).exits(0).prints(output);
        }
    }
    count
}

#[test]
fn every_example_does_what_its_page_says() {
    let manual = fs::read_dir(repository("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = manual
        .chain([repository("README.md")])
        .filter(|page| page.is_file() && page.extension().is_some_and(|own| own == "md"));
    assert!(pages.map(run_examples).sum::<usize>() > 0);
}
