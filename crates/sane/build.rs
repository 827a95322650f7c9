//! Links the backend as SANE's loader needs it.

fn main() {
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libsane-afescan.so.1");
    // SANE unloads a backend at `sane_exit`, while the host's threads may still hold destructors
    // for our thread-local values.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
}
