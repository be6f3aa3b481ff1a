//! `include_dir!` does not tell cargo which files it read, so this does.

fn main() {
    println!("cargo::rerun-if-changed=shaders");
}
