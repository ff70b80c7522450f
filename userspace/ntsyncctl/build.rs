// SPDX-License-Identifier: MIT OR Apache-2.0

//! Builds the shared library that `ntsyncctl run` loads into Wine, so that the program can embed it.
//!
//! Stable Cargo cannot depend on a shared library, so this runs Cargo again. A packager who would
//! rather build the library separately names the file in `NTSYNC_PRELOAD_LIBRARY`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// Wine is linked against glibc, whatever this program is linked against.
const LIBRARY_TARGET: &str = "x86_64-unknown-linux-gnu";

/// Every process pays for each mapping of the library, and for each import that is bound at its start.
const QUICK_TO_LOAD: [&str; 5] = [
    "-Crelro-level=off",
    "-Clink-arg=ntsync-preload/lazy.s",
    "-Clink-arg=-fuse-ld=bfd",
    "-Clink-arg=-nostartfiles",
    "-Clink-arg=-Wl,-z,noseparate-code,-z,lazy,-T,ntsync-preload/link.ld",
];

fn main() {
    println!("cargo::rerun-if-env-changed=NTSYNC_PRELOAD_LIBRARY");
    let out = PathBuf::from(variable("OUT_DIR"));
    let embedded = out.join("libntsync_preload.so");
    let library = env::var_os("NTSYNC_PRELOAD_LIBRARY")
        .map(PathBuf::from)
        .inspect(|file| println!("cargo::rerun-if-changed={}", file.display()))
        .or_else(|| can_build().then(|| build(&out)));
    let contents = library.map_or(Vec::new(), |file| {
        fs::read(&file).unwrap_or_else(|error| panic!("cannot read {}: {error}", file.display()))
    });
    fs::write(embedded, contents).expect("OUT_DIR is writable");
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|error| panic!("{name}: {error}"))
}

fn can_build() -> bool {
    variable("CARGO_CFG_TARGET_ARCH") == "x86_64"
        && [variable("TARGET"), variable("HOST")].contains(&LIBRARY_TARGET.into())
}

fn build(out: &Path) -> PathBuf {
    let workspace = Path::new(&variable("CARGO_MANIFEST_DIR")).join("..");
    for input in [
        "Cargo.lock",
        "Cargo.toml",
        "ntsync-client/src",
        "ntsync-preload",
    ] {
        println!(
            "cargo::rerun-if-changed={}",
            workspace.join(input).display()
        );
    }
    // One build serves every profile and target of the outer one.
    let outer = out
        .ancestors()
        .find(|it| it.join(".rustc_info.json").exists());
    let folder = outer.unwrap_or(out).join("ntsync-preload");
    let status = Command::new(variable("CARGO"))
        .args(["rustc", "--locked", "--package=ntsync-preload"])
        .args(["--crate-type=cdylib", "--profile=preload"])
        .args(["--target", LIBRARY_TARGET, "--target-dir"])
        .arg(&folder)
        .arg("--")
        .args(QUICK_TO_LOAD)
        .args(wraps(&workspace))
        .current_dir(&workspace)
        .env("CARGO_ENCODED_RUSTFLAGS", flags())
        .env("CARGO_BUILD_BUILD_DIR", &folder)
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .status()
        .expect("Cargo runs");
    assert!(
        status.success(),
        "the library of `ntsyncctl run` did not build"
    );
    folder
        .join(LIBRARY_TARGET)
        .join("preload/libntsync_preload.so")
}

/// The flags that send calls through `lazy.s`.
fn wraps(workspace: &Path) -> Vec<String> {
    let source =
        fs::read_to_string(workspace.join("ntsync-preload/lazy.s")).expect("lazy.s is there");
    let lists = source
        .lines()
        .filter_map(|it| it.strip_prefix("bind_lazily "));
    let names = lists.flat_map(str::split_whitespace);
    names
        .map(|it| format!("-Clink-arg=-Wl,--wrap={it}"))
        .collect()
}

/// Of the outer flags only those that hide paths carry over. Others, such as static linking or a
/// sanitiser, would make a library that other programs cannot load.
fn flags() -> String {
    let outer = env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let mut flags = Vec::new();
    let mut is_value = false;
    for flag in outer.split('\x1f') {
        if is_value || flag.starts_with("--remap-path-prefix") {
            flags.push(flag);
        }
        is_value = flag == "--remap-path-prefix";
    }
    flags.join("\x1f")
}
