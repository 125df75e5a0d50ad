//! [`gridwolf::Study`], with optimisers that are Python objects. `gridwolf/_study.py` wraps those of the user, so that
//! what arrives here has been checked.

use std::path::PathBuf;

use gridwolf::{Costs, CustomAlgorithm, CustomOptimizer, Error, SearchSpace};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::answer::Answer;
use crate::convert::{exception, label};
use crate::job::{Ended, Listener, run};

#[pyclass(frozen, module = "gridwolf._native")]
pub struct Study(gridwolf::Study);

#[pymethods]
impl Study {
    /// With `keys` as JSON, `file` is not read.
    #[new]
    fn new(py: Python, file: PathBuf, keys: Option<&str>, algorithms: Vec<(String, Py<PyAny>)>) -> PyResult<Self> {
        let own = |(name, make): (String, _)| CustomAlgorithm::new(&name, move |space| start(&make, space));
        let algorithms: Vec<CustomAlgorithm> = algorithms.into_iter().map(own).collect();
        let read = py.detach(|| match keys {
            Some(keys) => gridwolf::Study::from_json(keys, &algorithms),
            None => gridwolf::Study::open(file, &algorithms),
        });
        read.map(Self).map_err(exception)
    }

    fn run(&self, py: Python, out: PathBuf, threads: Option<usize>, listener: Listener) -> PyResult<Ended> {
        run(py, listener, |watcher| self.0.run_until(out, threads, watcher).map(Answer::from))
    }

    /// The JSON and the summary.
    fn dry_run(&self, py: Python, out: Option<PathBuf>, threads: Option<usize>) -> PyResult<(String, String)> {
        py.detach(|| self.0.dry_run(out.as_deref(), threads)).map_err(exception)
    }
}

/// Calls Python from one of the study's threads. An exception becomes the cause of the run's failure.
fn call<T>(work: impl FnOnce(Python) -> PyResult<T>) -> Result<T, Error> {
    Python::attach(|py| work(py).map_err(|error| Error::Input(error.value(py).to_string())))
}

fn start(make: &Py<PyAny>, space: &SearchSpace) -> Result<Box<dyn CustomOptimizer>, Error> {
    let periods: Vec<(usize, usize)> = space.periods.iter().map(|genes| (genes.start, genes.end)).collect();
    let labels: Vec<_> = space.gene_labels.iter().cloned().map(label).collect();
    let arguments = (&space.low, &space.high, periods, labels, space.population, space.iterations, space.seed);
    Ok(Box::new(Optimizer(Some(call(|py| make.call1(py, arguments))?))))
}

/// `None` only while it is dropped.
struct Optimizer(Option<Py<PyAny>>);

impl Optimizer {
    fn object<'a, 'py>(&'a self, py: Python<'py>) -> &'a Bound<'py, PyAny> {
        self.0.as_ref().expect("it has not been dropped").bind(py)
    }
}

impl CustomOptimizer for Optimizer {
    fn ask(&mut self, genes: &mut [f64]) -> Result<(), Error> {
        call(|py| {
            let asked: PyReadonlyArray1<f64> = self.object(py).call_method0("ask")?.extract()?;
            genes.copy_from_slice(asked.as_slice()?);
            Ok(())
        })
    }

    fn tell(&mut self, costs: &Costs) -> Result<(), Error> {
        call(|py| {
            let figures = [&costs.fitness, &costs.objective, &costs.violation, &costs.by_period];
            let [fitness, objective, violation, by_period] = figures.map(|figures| PyArray1::from_slice(py, figures));
            let (genes, leaders) =
                (PyArray1::from_slice(py, costs.genes), PyArray1::from_vec(py, costs.leaders.concat()));
            let arguments = (fitness, objective, violation, by_period, genes, leaders, costs.penalty_weight);
            self.object(py).call_method1("tell", arguments).map(drop)
        })
    }
}

impl Drop for Optimizer {
    /// The object is freed with its run, and not whenever Python next runs.
    fn drop(&mut self) {
        Python::try_attach(|_| drop(self.0.take()));
    }
}
