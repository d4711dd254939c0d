//! `segue size`.

mod survey;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::process::ExitCode;

use anyhow::{Context, Result};
use serde_json::json;

use crate::flags::Format;
use crate::input::{Input, InputFlags};
use crate::outcome::{Outcome, print, wrong_usage};
use crate::plugs;
use crate::product::Product;
use survey::Survey;

/// How many functions the text lists, unless `--top` says.
const TOP: usize = 20;

/// Show which sections, modules and functions the bytes of a build belong to
#[derive(clap::Args)]
#[command(after_help = "FILE is a program, which is built as `segue build` would, or a .wasm.

Examples:
  segue size hello.sg
  segue size service.sg --target http --top 50
  segue size hello.wasm --format json")]
pub struct Args {
    #[command(flatten)]
    input: InputFlags,
    /// List only so many of the largest functions [default: 20, but all in JSON]
    #[arg(long, value_name = "N")]
    top: Option<usize>,
    /// How to write the sizes
    #[arg(long, default_value = "text")]
    format: Format,
    #[command(flatten)]
    product: Product,
}

struct Row {
    name: String,
    bytes: usize,
    /// That of a function.
    module: Option<String>,
}

/// The sections add up to the total. The modules add up to the section `code`, and so do the functions.
struct Sizes {
    total: usize,
    sections: Vec<Row>,
    modules: Vec<Row>,
    functions: Vec<Row>,
}

pub fn run(mut args: Args) -> Outcome {
    let input = args.input.find()?;
    args.product.fill_in(&input.build);
    if let Some(message) = args.product.contradiction() {
        return wrong_usage(message);
    }
    let file = input.file.display().to_string();
    let survey = match (input.compiled()?, args.product.any()) {
        (Some(_), Some(flag)) => return wrong_usage(format_args!("`{flag}` needs a source file")),
        (Some(wasm), None) => Survey::of(&wasm).with_context(|| format!("cannot measure {file}"))?,
        (None, _) => survey_of_source(&args, &input)?,
    };
    let mut sizes = Sizes::new(survey);
    sizes.keep_largest(args.top.unwrap_or(if args.format == Format::Text { TOP } else { usize::MAX }));
    print(if args.format == Format::Text { sizes.text(&file) } else { sizes.json(&file) })?;
    Ok(ExitCode::SUCCESS)
}

/// The compiler knows the names that the module leaves out.
fn survey_of_source(args: &Args, input: &Input) -> Result<Survey> {
    let artifact = args.product.build(&args.product.load(input)?)?;
    let wasm = plugs::fill(&input.file, artifact.wasm.clone(), &args.product.component.plugs)?;
    // The program's own module comes before those that a component adds.
    let own = Survey::of(&artifact.wasm)?.modules.first().map(|module| &artifact.wasm[module.bytes.clone()]);
    let mut survey = Survey::of(&wasm)?;
    for module in survey.modules.iter_mut().filter(|module| Some(&wasm[module.bytes.clone()]) == own) {
        module.names.extend((0..).zip(artifact.function_names().iter().cloned()).filter(|(_, name)| !name.is_empty()));
    }
    Ok(survey)
}

/// The compiler writes `module.function`, but only `function` in the main file, and then what tells the parts apart.
fn module_of(function: &str) -> &str {
    let path = function.split(|c: char| !(c.is_alphanumeric() || "_.".contains(c))).next().unwrap_or_default();
    path.split_once('.').map_or("(main)", |(module, _)| module)
}

impl Sizes {
    fn new(survey: Survey) -> Sizes {
        let (mut functions, mut modules) = (Vec::new(), BTreeMap::<String, usize>::new());
        for (number, core) in survey.modules.iter().enumerate() {
            for (index, bytes) in core.functions() {
                let (name, module) = match core.names.get(&index) {
                    Some(name) => (name.clone(), module_of(name)),
                    None if survey.modules.len() == 1 => (format!("function {index}"), "(unnamed)"),
                    None => (format!("function {index} of core module {number}"), "(unnamed)"),
                };
                *modules.entry(module.into()).or_default() += bytes;
                functions.push(Row { name, bytes, module: Some(module.into()) });
            }
        }
        let rows =
            |sums: BTreeMap<_, _>| sums.into_iter().map(|(name, bytes)| Row { name, bytes, module: None }).collect();
        let total = survey.sections.values().sum();
        let mut sizes = Sizes { total, sections: rows(survey.sections), modules: rows(modules), functions };
        for rows in [&mut sizes.sections, &mut sizes.modules, &mut sizes.functions] {
            rows.sort_by_key(|row| Reverse(row.bytes));
        }
        sizes
    }

    /// The other functions share one row, so that the sum stays right.
    fn keep_largest(&mut self, count: usize) {
        if self.functions.len() > count {
            let others = self.functions.split_off(count);
            let bytes = others.iter().map(|row| row.bytes).sum();
            self.functions.push(Row { name: format!("({} more)", others.len()), bytes, module: None });
        }
    }

    fn tables(&self) -> [(&str, &[Row]); 3] {
        [("section", &self.sections), ("module", &self.modules), ("function", &self.functions)]
    }

    fn text(&self, file: &str) -> String {
        let mut text = format!("{file}: {} bytes\n", self.total);
        for (kind, rows) in self.tables().into_iter().filter(|(_, rows)| !rows.is_empty()) {
            text += &format!("\n{:>9} {:>6}  {kind}\n", "bytes", "share");
            for Row { name, bytes, .. } in rows {
                // A name in a file from elsewhere could otherwise command the terminal.
                let name = name.replace(char::is_control, "\u{fffd}");
                text += &format!("{bytes:>9} {:>5.1}%  {name}\n", 100.0 * *bytes as f64 / self.total as f64);
            }
        }
        text
    }

    fn json(&self, file: &str) -> String {
        let mut text = format!("{}\n", json!({ "kind": "file", "name": file, "bytes": self.total }));
        for (kind, rows) in self.tables() {
            for Row { name, bytes, module } in rows {
                let mut object = json!({ "kind": kind, "name": name, "bytes": bytes });
                module.iter().for_each(|module| object["module"] = json!(module));
                text += &format!("{object}\n");
            }
        }
        text
    }
}
