//! A job that adds up the jagged columns `x0`, `x1` and so on of a file. `event_files.py` runs it.
//!
//! It prints the sum, the seconds from reading the options to the end, and the peak memory in kB.

use std::error::Error;
use std::sync::Mutex;
use std::time::Instant;

use sagrada::{Algorithm, Decision, Event, Input, Job, Needs, Options};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

static TOTAL: Mutex<f64> = Mutex::new(0.0);

struct Sum(Vec<Input<Vec<f32>>>);

impl Algorithm for Sum {
    fn declare(needs: &mut Needs) -> Self {
        let columns = 0..needs.property("Columns", 0, "how many to read");
        let input = |column| needs.input(&format!("X{column}"), &format!("x{column}"));
        Self(columns.map(input).collect())
    }

    fn execute(&self, event: &Event) -> sagrada::Result<Decision> {
        let mut sum = 0.0;
        for input in &self.0 {
            sum += event
                .get(input)?
                .iter()
                .copied()
                .map(f64::from)
                .sum::<f64>();
        }
        *TOTAL.lock().unwrap() += sum;
        Ok(Decision::Pass)
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().collect();
    let [_, file, columns] = &arguments[..] else {
        println!("benches/event_files.py runs this program");
        return Ok(());
    };
    let start = Instant::now();
    let options = Options::parse(&format!(
        r#"EventSelector.Input = {{"{file}"}}; ApplicationMgr.TopAlg = {{"Sum"}};
        Sum.Columns = {columns}; ApplicationMgr.Threads = 1; ApplicationMgr.OutputLevel = 5;"#
    ))?;
    let components = sagrada::components().algorithm::<Sum>("Sum", "");
    if let Some(error) = Job::configure(&options, &components)?.run().error {
        return Err(error.into());
    }
    let seconds = start.elapsed().as_secs_f64();
    // `getrusage` would give the peak of the process that started this one, if that is higher.
    let status = std::fs::read_to_string("/proc/self/status")?;
    let mut words = status
        .split_whitespace()
        .skip_while(|word| *word != "VmHWM:");
    let peak = words.nth(1).ok_or("the kernel gives no peak")?;
    println!("{} {seconds} {peak}", TOTAL.lock().unwrap());
    Ok(())
}
