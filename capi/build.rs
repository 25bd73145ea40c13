//! Generates the C header, where that is asked for.

fn main() {
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rerun-if-changed=cbindgen.toml");
    println!("cargo::rerun-if-env-changed=SAGRADA_HEADER_DIR");
    #[cfg(feature = "header")]
    if let Some(folder) = std::env::var_os("SAGRADA_HEADER_DIR") {
        let header = std::path::Path::new(&folder).join("sagrada.h");
        println!("cargo::rerun-if-changed={}", header.display());
        let config = cbindgen::Config::from_file("cbindgen.toml").expect("a sound cbindgen.toml");
        let builder = cbindgen::Builder::new()
            .with_config(config)
            .with_src("src/lib.rs");
        builder
            .generate()
            .expect("sources that parse")
            .write_to_file(header);
    }
}
