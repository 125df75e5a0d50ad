//! Leaves the reader of study files out of `src/input`: it would bring in the search, and wgpu with it.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(readers_only)");
    println!("cargo::rustc-cfg=readers_only");
}
