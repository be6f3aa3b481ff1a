//! Writes the JavaScript around the wasm, with the version of wasm-bindgen that it was compiled with:
//! `glue WASM FOLDER`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, wasm, folder] = &Vec::from_iter(std::env::args())[..] else {
        return Err("give WASM FOLDER".into());
    };
    let mut bindgen = wasm_bindgen_cli_support::Bindgen::new();
    bindgen
        .input_path(wasm)
        .out_name("depthfuse")
        .web(true)?
        .typescript(true)
        .omit_default_module_path(false);
    bindgen.remove_name_section(true).remove_producers_section(true).generate(folder)?;
    // The types name `Symbol.dispose`, which a user's project may not have asked for.
    let types = std::path::Path::new(folder).join("depthfuse.d.ts");
    Ok(std::fs::write(
        &types,
        "/// <reference lib=\"esnext.disposable\" />\n".to_owned() + &std::fs::read_to_string(&types)?,
    )?)
}
