//! The `sagrada` command.

/// Loading a description makes millions of small allocations, on several threads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    sagrada::cli::main(&sagrada::components())
}
