//! The Rust side of `compare.py`. For each line on stdin, it prints the seconds of one `Problem::evaluate` on
//! the paper's system, and the sum of the costs. Its argument is a file of genes as native f64.

use std::error::Error;
use std::io::{self, Write};
use std::time::Instant;
use std::{env, fs};

use gridwolf::{Backend, Problem, Scenario, Settings};

fn main() -> Result<(), Box<dyn Error>> {
    let bytes = fs::read(env::args_os().nth(1).ok_or("give a file of genes")?)?;
    let genes: Vec<f64> = bytes.as_chunks().0.iter().map(|&gene| f64::from_ne_bytes(gene)).collect();
    let mut settings = Settings::default();
    settings.backend = Some(Backend::Cpu);
    let mut problem = Problem::new(&Scenario::open("paper")?, &settings)?;
    let wolves: Vec<&[f64]> = genes.chunks(problem.genes()).collect();
    for request in io::stdin().lines() {
        request?;
        let clock = Instant::now();
        let costs = problem.evaluate(&wolves)?;
        let seconds = clock.elapsed().as_secs_f64();
        writeln!(io::stdout(), "{seconds} {:e}", costs.iter().sum::<f64>())?;
    }
    Ok(())
}
