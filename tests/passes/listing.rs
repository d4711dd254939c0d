//! Shows part of a program at one point of the compiler.

use std::cell::RefCell;
use std::io;

use clap::Parser;
use segue_compiler::tools::{Change, Listing, Pass};
use segue_compiler::{Loader, Lowering, Options, Program, World};

/// What a test's `// listing` line, or a page's `<!-- listing -->`, asks for.
#[derive(Parser)]
#[command(no_binary_name = true)]
pub struct Request {
    /// A pass, `core` or `ir` as for `--emit`, or `emit` for the Wasm
    stage: String,
    #[arg(short = 'O', default_value_t = '1')]
    level: char,
    #[arg(long, default_value = "bubble", value_parser = ["bubble", "cps", "switch"])]
    lowering: String,
    #[arg(long)]
    symmetric: bool,
    #[arg(long)]
    component: bool,
    /// Functions, each with its parts and copies unless its name ends with `$`. By default, those of the program
    #[arg(long, value_delimiter = ',')]
    show: Vec<String>,
    /// How many of the pass's runs to show, of those that change these functions
    #[arg(long, default_value_t = 1)]
    runs: usize,
    /// Keeps the source positions
    #[arg(long)]
    positions: bool,
    /// Only from the first line that has one word to the next that has another
    #[arg(long, num_args = 2)]
    between: Vec<String>,
}

struct NoImports;

impl Loader for NoImports {
    fn read(&mut self, _: &str) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

impl Request {
    pub fn new(words: &str, source: &str) -> Result<Request, String> {
        let mut request = Request::try_parse_from(words.split_whitespace()).map_err(|error| error.to_string())?;
        if request.show.is_empty() {
            let declared = source.lines().filter_map(|line| line.trim_start_matches("export ").strip_prefix("fn "));
            request.show = declared.filter_map(|rest| Some(rest.split_once('(')?.0.to_owned())).collect();
        }
        Ok(request)
    }

    /// The text before and after each run that is asked for.
    pub fn runs(&self, source: &str) -> Result<Vec<(String, String)>, String> {
        let program = match self.component {
            true => Program::load_for(&World::default(), "main.sg", source.as_bytes(), &[], &mut NoImports),
            false => Program::load("main.sg", source.as_bytes(), &[], &mut NoImports),
        };
        let changes = self.changes(&program).map_err(|error| error.render(program.sources(), false))?;
        let texts = changes.iter().map(|change| (self.text(&change.before), self.text(&change.after)));
        let runs: Vec<_> = texts.filter(|(before, after)| before != after).take(self.runs).collect();
        if runs.len() < self.runs {
            return Err(format!("`{}` changes {:?} only {} times", self.stage, self.show, runs.len()));
        }
        Ok(runs)
    }

    fn changes(&self, program: &Program) -> Result<Vec<Change>, segue_compiler::Diagnostic> {
        let mut options = Options::default();
        (options.optimise, options.small) = (self.level != '0', self.level == 's');
        options.lowering = match &*self.lowering {
            "switch" => Lowering::Switch,
            "cps" => Lowering::Cps,
            _ => Lowering::Bubble,
        };
        options.symmetric = self.symmetric;
        if self.component {
            options.target = segue_compiler::Target::Component;
        }
        let ir = || Ok(functions(&program.ir(&options)?, "proc "));
        let (before, after) = match &*self.stage {
            "core" => (Vec::new(), functions(&program.core(&options)?, "fn ")),
            "ir" => (Vec::new(), ir()?),
            "emit" => {
                let text = wasmprinter::print_bytes(program.build(&options)?.wasm).expect("the module is valid");
                let unindented = text.replace("\n  (", "\n\n(").replace("\n  ", "\n");
                (ir()?, functions(&unindented, "(func $"))
            }
            name => {
                let changes = RefCell::new(Vec::new());
                let pass = Pass::named(name).unwrap_or_else(|| panic!("there is no pass `{name}`"));
                program.dump(&options, pass, &|change| changes.borrow_mut().push(change))?;
                return Ok(changes.into_inner());
            }
        };
        Ok(vec![Change { before, after }])
    }

    fn shows(&self, name: &str) -> bool {
        self.show.iter().any(|wanted| match wanted.strip_suffix('$') {
            Some(exact) => name == exact,
            None => name.strip_prefix(wanted).is_some_and(|rest| rest.is_empty() || rest.starts_with([':', '.', '\''])),
        })
    }

    fn text(&self, listings: &[Listing]) -> String {
        let mut shown: Vec<&Listing> = listings.iter().filter(|listing| self.shows(&listing.name)).collect();
        shown.sort_by_key(|listing| &listing.name);
        let whole = Vec::from_iter(shown.iter().map(|listing| listing.text.trim_end())).join("\n\n");
        let mut lines: Vec<&str> = whole.lines().collect();
        if let [first, last] = &self.between[..] {
            lines.drain(..lines.iter().position(|line| line.contains(first)).unwrap_or(lines.len()));
            lines.truncate(lines.iter().position(|line| line.contains(last)).map_or(0, |index| index + 1));
        }
        let mut text = String::new();
        for line in lines {
            let position = line.rfind("  // ").filter(|_| !self.positions);
            text += &line[..position.unwrap_or(line.len())];
            text.push('\n');
        }
        text
    }
}

/// The parts of a text that start with `keyword`, which the name follows.
fn functions(text: &str, keyword: &str) -> Vec<Listing> {
    let listing = |part: &str| {
        let name = part.strip_prefix(keyword)?.split(['(', '<', ' ']).next()?;
        Some(Listing { name: name.to_owned(), text: part.to_owned() })
    };
    text.split("\n\n").filter_map(listing).collect()
}
