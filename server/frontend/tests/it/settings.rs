use crate::memory::Memory;
use costdist_algebra::number::ratio;
use costdist_frontend::annotation::MODELS;
use costdist_frontend::{DataModel, Flags, Operation, Settings};
use expect_test::expect;
use serde_json::Value;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

fn discover(path: &str, files: &[(&str, &str)]) -> Settings {
    let (settings, problems, _) = Settings::discover(Path::new(path), &Memory(files), &Flags::default());
    assert_eq!(problems, []);
    settings
}

fn problems(name: &str, text: &str) -> String {
    let (_, problems, _) = Settings::discover(Path::new("/a.c"), &Memory(&[(name, text)]), &Flags::default());
    let lines = problems.iter().map(|problem| {
        let fix = problem.replacement.as_ref().map_or(String::new(), |text| format!(" => {text}"));
        format!(
            "{:?} {} {:?}: {}{fix}\n",
            problem.severity,
            problem.line(),
            &text[problem.range.clone()],
            problem.message
        )
    });
    lines.collect()
}

fn paths(names: &[&str]) -> Vec<PathBuf> {
    names.iter().map(PathBuf::from).collect()
}

const DATABASE: &str = r#"[
  {"directory": "/p/build", "file": "../src/a.c",
   "command": "ccache /opt/arm-none-eabi-gcc -isystem /sys -I../inc -I '../my dir' -DN=4 -D GONE -UGONE -DS=\\\"s\\\" @more.rsp -c ../src/a.c"},
  {"directory": "/p", "file": "lib/b.c", "arguments": ["cl.exe", "/DB", "/Ilib", "/FIconfig.h"]},
  {"directory": "/p", "file": "lib/c.cpp", "arguments": ["g++"]}
]"#;

#[test]
fn flags_come_from_the_compilation_database() {
    let files = [("/p/build/compile_commands.json", DATABASE), ("/p/build/more.rsp", "-DMORE")];
    let settings = discover("/p/src/a.c", &files);
    assert_eq!(settings.flags.include_paths, paths(&["/p/inc", "/p/my dir", "/sys"]));
    assert_eq!(settings.flags.defines, ["N=4", "S=\"s\"", "MORE"]);
    assert_eq!(settings.data_model, DataModel::Ilp32);
    let other = Flags {
        include_paths: paths(&["/p/lib", "/p"]),
        defines: vec!["B".into()],
        forced_includes: paths(&["config.h"]),
    };
    assert_eq!(settings.other_units, [("/p/lib/b.c".into(), other.clone())]);
    assert_eq!(discover("/p/lib/b.h", &files).flags, other);
}

#[test]
fn flags_come_from_the_nearest_list() {
    let list = "-Iinc\r\n-I\r\nmy dir\r\n-D A=1\r\n\r\n-DB -DC\r\n--target=avr\r\n";
    let settings =
        discover("/p/src/a.c", &[("/p/src/compile_flags.txt", list), ("/p/compile_commands.json", DATABASE)]);
    assert_eq!(settings.flags.include_paths, paths(&["/p/src/inc", "/p/src/my dir"]));
    assert_eq!(settings.flags.defines, ["A=1", "B", "C"]);
    assert_eq!(settings.data_model, DataModel::Ip16);
}

#[test]
fn the_command_line_is_stronger_than_the_configuration_and_that_than_the_database() {
    let config = "include_paths = ['toml']\ndefines = ['N=5']\ndata_model = 'ip16'\ncompile_commands = 'out'";
    let files = [("/p/costdist.toml", config), ("/p/out/compile_commands.json", DATABASE)];
    let extra = Flags { include_paths: paths(&["/extra"]), defines: vec!["N=6".into()], ..Flags::default() };
    let (settings, problems, consulted) = Settings::discover(Path::new("/p/src/a.c"), &Memory(&files), &extra);
    assert_eq!(problems, []);
    assert_eq!(settings.flags.include_paths[..3], paths(&["/extra", "/p/toml", "/p/inc"]));
    assert_eq!(settings.flags.defines, ["N=4", "S=\"s\"", "N=5", "N=6"]);
    assert_eq!(settings.data_model, DataModel::Ip16);
    assert!(consulted.contains(&"/p/src/costdist.toml".into()));
}

#[test]
fn weights_are_exact() {
    let config = "version = 1\n[models.m]\nunit = 'nJ'\nweights = { load = 0.1, store = '1/3', call = 1_000, branch = 2e-1 }\n\
        pairs.load.store = 0x10\nfunctions.crc = 7";
    let model = &discover("/a.c", &[("/costdist.toml", config)]).models["m"];
    assert_eq!(model.unit, "nJ");
    assert_eq!(
        Vec::from_iter(model.weights.values().cloned()),
        [ratio(1, 10), ratio(1, 3), ratio(1, 5), ratio(1000, 1)]
    );
    assert_eq!(model.pairs[&(Operation::Load, Operation::Store)], ratio(16, 1));
    assert_eq!(model.functions["crc"], ratio(7, 1));
}

#[test]
fn faults_name_their_line_and_a_fix() {
    let configs = [
        "include_path = ['a']\ndefines = 'A'\ndata_model = 'ilp23'\ncompile_commands = 'none'",
        "defines = ['-DA']",
        "version = 2\nnew = 1",
        "[models.m]\nwieghts = {}\n[models.m.weights]\nint_mulitply = 1\nload = -1\nstore = nan\n[models.explicit]",
        "[models.m.pairs]\nload = 1",
        "defines = [",
    ];
    let found = configs.map(|config| problems("/costdist.toml", config)).concat()
        + &problems("/compile_commands.json", "[\n{}]");
    expect![[r#"
        Error 1 "include_path": `include_path` is not a key of costdist.toml; did you mean `include_paths`? => include_paths
        Error 2 "'A'": expected a list of strings, such as ["a", "b"]
        Error 3 "ilp23": `ilp23` is not a data model; did you mean `ilp32`? => ilp32
        Error 4 "'none'": no compilation database is there
        Error 1 "['-DA']": `-DA` is not a define; write "NAME" or "NAME=VALUE"
        Error 1 "2": this costdist reads only `version = 1`
        Error 2 "wieghts": `wieghts` is not a key of a model; did you mean `weights`? => weights
        Error 4 "int_mulitply": `int_mulitply` is not a class of operation; did you mean `int_multiply`? => int_multiply
        Error 5 "-1": expected a cost of 0 or more, such as 2, 0.25 or "1/3"
        Error 6 "nan": expected a cost of 0 or more, such as 2, 0.25 or "1/3"
        Error 7 "explicit": `explicit` is a built-in model; give yours another name
        Error 2 "1": expected a table
        Error 1 "": this is not TOML: unclosed array, expected `]`
        Warning 2 "{}": this entry is not used: it has neither `command` nor `arguments`
    "#]].assert_eq(&found);
}

/// The parser lists what it knows when it meets a word that is like none of them.
#[test]
fn the_schema_names_what_the_parser_knows() {
    let schema: Value = serde_json::from_str(include_str!("../../../../schemas/costdist.schema.json")).unwrap();
    let listed = |pointer: &str| -> BTreeSet<String> {
        match schema.pointer(pointer).unwrap() {
            Value::Object(keys) => keys.keys().cloned().collect(),
            list => list.as_array().unwrap().iter().map(|word| word.as_str().unwrap().into()).collect(),
        }
    };
    let cases = [
        ("zzz = 1", "/properties"),
        ("data_model = 'zzz'", "/properties/data_model/enum"),
        ("models.m.zzz = 1", "/definitions/model/properties"),
        ("models.m.weights.zzz = 1", "/definitions/weights/properties"),
        ("models.m.pairs.zzz = {}", "/definitions/model/properties/pairs/propertyNames/enum"),
    ];
    for (config, pointer) in cases {
        let message = problems("/costdist.toml", config);
        let known = message.split_once("use one of").unwrap().1.split('`').skip(1).step_by(2);
        assert_eq!(known.map(String::from).collect::<BTreeSet<_>>(), listed(pointer));
    }
    assert_eq!(listed("/properties/models/propertyNames/not/enum"), MODELS.map(|model| model.name.into()).into());
    let version = &schema["properties"]["version"]["enum"][0];
    assert_eq!(problems("/costdist.toml", &format!("version = {version}")), "");
}
