//! What Millepede-II's `pede` does: a linear fit of global parameters to the records of Mille files,
//! as a steering file says.
//!
//! The files are read again for each pass, so memory goes only to the matrix. Every sum is made in
//! the order of the records, so a result is the same on any number of threads.

mod batches;
mod constraints;
mod contribution;
mod ending;
mod envelope;
mod equations;
mod fit;
mod local_fit;
mod log_file;
mod monitor;
mod parameters;
mod pass;
mod res_file;
mod solution;
mod steering;

use std::fs;
use std::path::Path;

use sagrada_text::{Error, Inputs, Result, write_file};

use ending::{Abort, Ending};
use fit::Fit;
use parameters::Parameters;
#[doc(hidden)]
pub use solution::named_labels;
pub use solution::{GlobalParameter, Iteration, Solution};
use steering::Steering;

/// Fits as the steering file says, and writes `millepede.res`, `.end` and `.log` into `folder`.
/// That stands for pede's working directory: the names of files in the steering file start from it.
///
/// ```
/// use sagrada_tracking::pede;
///
/// # let scratch = tempfile::tempdir()?;
/// # let folder = scratch.path();
/// # use sagrada_tracking::mille::{Flavour, Record, Writer};
/// // Two rulers measure the same thing, and the second reads 0.5 more.
/// let mut record = Record::default();
/// record.push(3.0, 0.1, [(1, 1.0)], [(101, 1.0)]);
/// record.push(3.5, 0.1, [(1, 1.0)], [(102, 1.0)]);
/// Writer::new(std::fs::File::create(folder.join("rulers.bin"))?, Flavour::Floats).write(&record)?;
/// let steering = folder.join("steer.txt");
/// std::fs::write(&steering, "rulers.bin\nentries 1\nConstraint 0\n101 1 102 1\n")?;
///
/// let solution = pede::run(&steering, folder)?;
/// assert!((solution.parameters[1].value - 0.25).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If a file is wrong, constraints contradict each other, over a third of the records are rejected,
/// or a joint change of parameters is left free. `millepede.end` then has pede's code for it.
pub fn run(steering: &Path, folder: &Path) -> Result<Solution> {
    let mut inputs = Inputs::default();
    inputs.add(steering);
    let end = |ending: Ending| write_file(&folder.join("millepede.end"), ending.line(), &inputs);
    end(Ending::RUNNING)?;
    match Steering::read(steering, folder)
        .and_then(|steering| solve_on_its_threads(&steering, folder))
    {
        Ok((solution, ending)) => end(ending).map(|()| solution),
        Err(Abort { ending, error }) => {
            end(ending)?;
            Err(error)
        }
    }
}

/// The steering file can ask for fewer threads than there are, but not for more.
fn solve_on_its_threads(steering: &Steering, folder: &Path) -> Result<(Solution, Ending), Abort> {
    let fewer = steering
        .settings
        .threads
        .filter(|&threads| threads < rayon::current_num_threads());
    let Some(threads) = fewer else {
        return solve(steering, folder);
    };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|cause| {
            let error = Error::new(
                sagrada_text::errors::IO,
                format!("cannot start {threads} threads: {cause}"),
            );
            Ending::OTHER.because(error.with_hint("ask for fewer"))
        })?;
    pool.install(|| solve(steering, folder))
}

fn solve(steering: &Steering, folder: &Path) -> Result<(Solution, Ending), Abort> {
    let parameters = Parameters::survey(steering)?;
    let fit = Fit::run(steering, &parameters)?;
    let mut solution = Solution::new(&fit);
    let ending = solution.review(&fit);
    let mut inputs = Inputs::default();
    inputs.extend(&solution.files);
    let write = |name: &str, text: String| {
        write_keeping_old(&folder.join(name), &text, &inputs)
            .map_err(|error| Ending::OTHER.because(error))
    };
    write("millepede.res", res_file::text(&fit, &solution))?;
    write("millepede.log", log_file::text(&fit, &solution)?)?;
    if let Some(monitoring) = steering.settings.monitoring {
        write("millepede.mon", monitor::text(&fit, monitoring)?)?;
    }
    solution::require_determined(&fit).map_err(|error| Ending::BAD_MATRIX.because(error))?;
    Ok((solution, ending))
}

/// As pede does, it keeps what was there under the name with `~`.
fn write_keeping_old(file: &Path, text: &str, inputs: &Inputs) -> Result<()> {
    inputs.protect_from(file)?;
    if file.is_file() {
        let mut kept = file.as_os_str().to_owned();
        kept.push("~");
        let old = fs::read(file).map_err(|cause| Error::io("read", file, &cause))?;
        write_file(kept.as_ref(), old, inputs)?;
    }
    write_file(file, text, inputs)
}
