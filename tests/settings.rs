//! The types of the settings in Python and TypeScript, which this test writes from the settings' definitions.
#![cfg(feature = "cli")]

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, Args, Command};
use depthfuse::settings::*;

/// The settings whose types in Python and TypeScript do not follow from Rust's.
const SPECIAL_TYPES: [(&str, &str, &str); 8] = [
    ("adapter", "str | int", "string"),
    ("crop", "ArrayLike", "number[]"),
    ("dof", "Literal[3, 4, 6]", "3 | 4 | 6"),
    ("intrinsics", "ArrayLike | Path", "number[] | string"),
    ("memory_budget", "int | str", "number | string"),
    ("occupancy_heights", "ArrayLike", "number[]"),
    ("pose_convention", "str", "string"),
    ("texture", "bool | Literal[\"glb\", \"obj\"]", "boolean | \"glb\" | \"obj\""),
];

/// A group's flags, without those of the group `Base`.
fn flags<T: Args, Base: Args>() -> Vec<Arg> {
    let [own, base] = [T::augment_args, Base::augment_args].map(|add| add(Command::new("")));
    let is_new = |flag: &&Arg| base.get_arguments().all(|other| other.get_id() != flag.get_id());
    own.get_arguments().filter(is_new).cloned().collect()
}

#[derive(Args)]
struct Nothing {}

/// A setting's type in Python and in TypeScript.
fn types(flag: &Arg) -> (String, String) {
    let choices =
        Vec::from_iter(flag.get_possible_values().iter().map(|value| format!("{:?}", value.get_name())));
    let is = |types: &[std::any::TypeId]| types.iter().any(|one| flag.get_value_parser().type_id() == *one);
    macro_rules! one_of {
        ($($type:ty),+) => { is(&[$(std::any::TypeId::of::<$type>()),+]) };
    }
    let (python, typescript) = match SPECIAL_TYPES.iter().find(|(name, ..)| flag.get_id() == name) {
        Some(&(_, python, typescript)) => (python, typescript),
        None if matches!(flag.get_action(), ArgAction::Append) => ("str | list[str]", "string | string[]"),
        None if one_of!(bool) => ("bool", "boolean"),
        None if one_of!(f32, f64) => ("float", "number"),
        None if one_of!(i32, i64, u8, u16, u32, u64, usize, NonZeroUsize) => ("int", "number"),
        None if one_of!(PathBuf) => ("Path", "string"),
        None if choices.is_empty() => ("str", "string"),
        None => return (format!("Literal[{}]", choices.join(", ")), choices.join(" | ")),
    };
    (python.into(), typescript.into())
}

fn python() -> String {
    let class = |head: &str, flags: &[Arg]| {
        let field = |flag: &Arg| {
            let or_none = if matches!(flag.get_action(), ArgAction::SetTrue) { "" } else { " | None" };
            format!("    {}: {}{or_none}\n", flag.get_id(), types(flag).0)
        };
        let fields: String = flags.iter().map(field).collect();
        format!("\n\nclass {head}, total=False):\n{fields}")
    };
    // A function that has an argument of its own for a setting cannot have it in its class too.
    let hand_on = |name: &str, from: &mut Vec<Arg>, to: &mut Vec<Arg>| {
        to.extend(from.extract_if(.., |flag| flag.get_id() == name))
    };
    let mut volume = flags::<VolumeSettings, Nothing>();
    let mut scan = flags::<ScanSettings, VolumeSettings>();
    let mut job = flags::<ReconstructSettings, JobSettings>();
    hand_on("voxel_size", &mut volume, &mut scan);
    hand_on("loop_closure", &mut scan, &mut job);
    [
        "\"\"\"The types of the keyword options. `cargo test --test settings` writes this file.\"\"\"\n\n",
        "from typing import Literal, TypedDict\n\nfrom numpy.typing import ArrayLike\n\nfrom ._arrays import Path\n",
        &class("VolumeOptions(TypedDict", &volume),
        &class("ScanOptions(VolumeOptions", &scan),
        &class("RecordingOptions(TypedDict", &flags::<InputSettings, Nothing>()),
        &class("MeshOptions(TypedDict", &flags::<MeshSettings, Nothing>()),
        &class("JobOptions(ScanOptions, RecordingOptions, MeshOptions", &job),
        &class("RegistrationOptions(TypedDict", &flags::<RegistrationSettings, Nothing>()),
        "\n\nclass FusionOptions(VolumeOptions, RecordingOptions, total=False):\n    pass\n",
    ]
    .concat()
}

fn typescript() -> String {
    let interface = |head: &str, flags: Vec<Arg>, more: &str| {
        let field = |flag: &Arg| {
            let (help, name) = (flag.get_help().unwrap(), Spelling::JavaScript.name(flag.get_id().as_str()));
            format!("  /** {help} */\n  {name}?: {};\n", types(flag).1)
        };
        format!("\nexport interface {head} {{\n{}{more}}}\n", flags.iter().map(field).collect::<String>())
    };
    let initial = "  /** A first guess of `targetFromSource` */\n  initial?: Matrix;\n";
    [
        "// The types of the options. `cargo test --test settings` writes this file.\n\n",
        "import type { Matrix } from \"./types.js\";\n",
        &interface("VolumeOptions", flags::<VolumeSettings, Nothing>(), ""),
        &interface(
            "ReconstructionOptions extends VolumeOptions",
            flags::<ScanSettings, VolumeSettings>(),
            "",
        ),
        &interface("MeshOptions", flags::<MeshSettings, Nothing>(), ""),
        &interface("RegistrationOptions", flags::<RegistrationSettings, Nothing>(), initial),
    ]
    .concat()
}

#[test]
fn python_and_typescript_have_the_type_of_every_setting() {
    let mut stale = Vec::new();
    for (file, text) in [("python/depthfuse/_options.py", python()), ("web/js/options.ts", typescript())] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("bindings").join(file);
        if std::fs::read_to_string(&path).ok().as_ref() != Some(&text) {
            std::fs::write(&path, text).unwrap();
            stale.push(path);
        }
    }
    assert!(stale.is_empty(), "{stale:?} were out of date, and have been written again; commit them");
}

#[test]
fn every_setting_is_a_flag_of_the_same_name() {
    fn check<T: Args + Default + serde::Serialize>() {
        let spelled = names::<T>().into_iter().map(|name| Spelling::Flags.name(&name));
        let flags = flags::<T, Nothing>().into_iter().map(|flag| format!("--{}", flag.get_long().unwrap()));
        assert_eq!(Vec::from_iter(spelled), Vec::from_iter(flags));
    }
    check::<ReconstructSettings>();
    check::<RegistrationSettings>();
}

#[test]
fn a_refused_value_names_its_setting_and_the_remedy() {
    let refusal = |name: &str, value: Given| {
        Spelling::JavaScript.parse::<ReconstructSettings>([(name.into(), value)]).unwrap_err().to_string()
    };
    let text = |text: &str| Given::Text(text.into());
    assert_eq!(
        refusal("preset", text("best")),
        "preset cannot be \"best\"; give one of fast, balanced, quality"
    );
    assert_eq!(refusal("voxelSize", Given::Switch(true)), "voxelSize needs a value; give a number");
    assert_eq!(refusal("stride", text("0")), "stride cannot be \"0\"; give 1 or more");
    assert_eq!(refusal("save", Given::Switch(true)), "save needs a value; give the name of a file");
    assert!(refusal("crop", text("1,2")).ends_with("give 6 numbers, with commas between them"));
    assert!(refusal("voxel_size", text("1")).contains("no option here; there are save, saveEvery"));
}
