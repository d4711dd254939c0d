//! Checking programs that are wide in one way, at two widths.

use anyhow::Result;

use crate::bench::Bench;
use crate::report::{self, Report, Target, time_and_memory};

/// A program with so many fields, cases or effects. What stands in `«»` is repeated, with a number for each `§`.
struct Wide {
    name: &'static str,
    width: usize,
    text: &'static str,
}

const PROGRAMS: [Wide; 7] = [
    Wide {
        name: "A declared record, with a function for each field",
        width: 400,
        text: "type Wide { Wide(«f§: Int, ») }\n«fn get§(wide: Wide) -> Int { wide.f§ }\n»\
               fn main() with Console {\nlet wide = Wide(«f§: §, »)\nprintln([«get§(wide), »])\n}",
    },
    Wide {
        name: "A structural one",
        width: 400,
        text: "alias Wide = («f§: Int, »)\n«fn get§(wide: Wide) -> Int { wide.f§ }\n»\
               fn main() with Console {\nlet wide = («f§: §, »)\nprintln([«get§(wide), »])\n}",
    },
    Wide {
        name: "A record whose type is inferred",
        width: 400,
        text: "fn main() with Console {\nfn all(wide) { [«wide.f§, »] }\nlet («f§:, ») = («f§: §, »)\n\
               println(all((«f§:, »)))\n}",
    },
    Wide {
        name: "A variant, with a match and a call for each case",
        width: 400,
        text: "fn size(value: [«#C§(Int), »]) -> Int { match value {\n«#C§(n) => n + §\n»} }\n\
               fn main() with Console {\n«println(size(#C§(1)))\n»}",
    },
    Wide {
        name: "A variant whose type is inferred",
        width: 400,
        text: "fn main() with Console {\nfor value in [«#C§(§), »] { println(match value {\n«#C§(n) => n + §\n»}) }\n}",
    },
    Wide {
        name: "Effects, with an operation of each",
        width: 100,
        text: "«effect E§ { fn op§() -> Int }\n»pub fn all() -> Int with «E§ + »Console { «op§() + »0 }",
    },
    Wide {
        name: "Effects, with a function for each and one handler",
        width: 100,
        text: "«effect E§ { fn op§() -> Int }\nfn use§() -> Int with E§ { op§() }\n»\
               fn main() with Console { println(handle «use§() + »0 with {\n«op§() -> k => k(§)\n»}) }",
    },
];

impl Wide {
    fn at(&self, width: usize) -> String {
        let piece = |(index, piece): (usize, &str)| match index % 2 {
            0 => piece.to_owned(),
            _ => (0..width).map(|number| piece.replace('§', &number.to_string())).collect(),
        };
        self.text.split(['«', '»']).enumerate().map(piece).collect()
    }
}

pub fn measure(bench: &Bench) -> Result<Report> {
    let (mut report, mut ratios) = (Report::default(), Vec::new());
    report.row("`segue check` of", ["width", "at that width", "at ten times that", "ratio"]);
    for program in &PROGRAMS {
        let width = bench.size(3, program.width);
        let check = |width| bench.measure(bench.segue("check").arg(bench.write("wide.sg", &program.at(width))?));
        let (narrow, wide) = (check(width)?, check(10 * width)?);
        let ratio = wide.seconds / narrow.seconds;
        let cells = [width.to_string(), time_and_memory(&narrow), time_and_memory(&wide), report::number(ratio) + "×"];
        report.row(program.name, cells);
        ratios.push(ratio);
    }
    report
        .target("Time at ten times the width, at worst", report::greatest(ratios), "×", Target::AtMost(15.0))
        .only_in_terminal();
    Ok(report)
}
