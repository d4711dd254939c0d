//! An `Int` that does not fit its type in WIT is a run-time error, wherever it leaves the program.

use wasmtime::component::Val;

use crate::build::builds;
use crate::host::{Guest, link};

const RANGES: [(&str, i64, i64); 6] = [
    ("u8", 0, 255),
    ("s8", -128, 127),
    ("u16", 0, 65_535),
    ("s16", -32_768, 32_767),
    ("u32", 0, 4_294_967_295),
    ("s32", -2_147_483_648, 2_147_483_647),
];

#[test]
fn each_type_takes_its_whole_range_and_no_more() {
    let mut exports = "export as-u64: func(n: s64) -> u64;\nexport as-argument: func(n: s64);\n".to_owned();
    let mut source = "import wit/test/suite/tokens
export fn as_u64(n: Int) -> Int { n }
export fn as_argument(n: Int) with tokens.Tokens { let _ = tokens.token_new(n) }\n"
        .to_owned();
    for (ty, ..) in RANGES {
        exports += &format!("export as-{ty}: func(n: s64) -> {ty};\n");
        exports += &format!("export in-{ty}: func(n: s64) -> list<option<{ty}>>;\n");
        source += &format!("export fn as_{ty}(n: Int) -> Int {{ n }}\n");
        source += &format!("export fn in_{ty}(n: Int) -> List<Option<Int>> {{ [None, Some(n)] }}\n");
    }
    let wit = format!("world integers {{\nimport tokens;\n{exports}}}");
    for build in builds() {
        let linked = link::<()>(&build.compile(&source, &wit, "integers"), |_| Ok(()));
        let mut guest = Guest::start(&linked);
        for (ty, least, most) in RANGES {
            for n in [least, most] {
                let mut text = |form| guest.call(&format!("{form}-{ty}"), &[Val::S64(n)]).unwrap().to_wave().unwrap();
                assert_eq!([text("as"), text("in")], [n.to_string(), format!("[none, some({n})]")]);
            }
            for n in [least - 1, most + 1, i64::MIN, 1 << 32] {
                Guest::start(&linked).fails(&format!("as-{ty}"), &[Val::S64(n)], ty);
                Guest::start(&linked).fails(&format!("in-{ty}"), &[Val::S64(n)], ty);
            }
        }
        assert_eq!(guest.call("as-u64", &[Val::S64(-1)]), Some(Val::U64(u64::MAX)));
        Guest::start(&linked).fails("as-argument", &[Val::S64(-1)], "u32");
        guest.finish(build.check_heap);
    }
}
