//! [`gridwolf::Problem`] on NumPy arrays, which are read in place.

use std::sync::{Mutex, MutexGuard, PoisonError};

use gridwolf::Terms;
use numpy::ndarray::{ArrayView2, ArrayViewMut1};
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::answer::Answer;
use crate::convert::{Label, exception, from_json, label, to_json};
use crate::job::pending_signal;
use crate::scenario::Scenario;

#[derive(FromPyObject)]
enum Genes<'py> {
    Double(PyReadonlyArray2<'py, f64>),
    Single(PyReadonlyArray2<'py, f32>),
}

/// Calls from several Python threads take turns.
#[pyclass(frozen, module = "gridwolf._native")]
pub struct Problem(Mutex<gridwolf::Problem>);

#[pymethods]
impl Problem {
    #[new]
    fn new(py: Python, scenario: &Scenario, settings: &str, random_transfer: bool) -> PyResult<Self> {
        let settings = from_json(settings)?;
        let mut problem = py.detach(|| gridwolf::Problem::new(&scenario.0, &settings)).map_err(exception)?;
        problem.set_random_transfer(random_transfer);
        Ok(Self(Mutex::new(problem)))
    }

    fn bounds(&self, py: Python) -> (Vec<f64>, Vec<f64>) {
        py.detach(|| self.lock().bounds())
    }

    /// As a JSON string.
    fn backend(&self, py: Python) -> PyResult<String> {
        to_json(&py.detach(|| self.lock().backend()))
    }

    fn device(&self, py: Python) -> String {
        py.detach(|| self.lock().device())
    }

    /// The caller has checked the array's shape.
    fn evaluate<'py>(&self, py: Python<'py>, genes: Genes<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let costs = match &genes {
            Genes::Double(genes) => self.costs(py, genes.as_array()),
            Genes::Single(genes) => self.costs(py, genes.as_array()),
        };
        Ok(PyArray1::from_vec(py, costs?))
    }

    fn periods(&self, py: Python) -> Vec<(usize, usize)> {
        py.detach(|| self.lock().periods().iter().map(|genes| (genes.start, genes.end)).collect())
    }

    /// Calls `each_round` with the flat arrays of each round's terms. It returns their costs.
    fn terms(&self, py: Python, genes: Genes, each_round: Py<PyAny>) -> PyResult<()> {
        match &genes {
            Genes::Double(genes) => self.in_rounds(py, genes.as_array(), &each_round),
            Genes::Single(genes) => self.in_rounds(py, genes.as_array(), &each_round),
        }
    }

    fn decode(&self, py: Python, genes: Vec<f64>) -> PyResult<String> {
        py.detach(|| to_json(&self.lock().decode(&genes).map_err(exception)?))
    }

    fn encode(&self, py: Python, schedule: &str) -> PyResult<Vec<f64>> {
        let schedule = from_json(schedule)?;
        py.detach(|| self.lock().encode(&schedule).map_err(exception))
    }

    fn gene_labels(&self, py: Python) -> Vec<Label> {
        py.detach(|| self.lock().gene_labels().into_iter().map(label).collect())
    }

    fn best(&self, py: Python) -> PyResult<Option<String>> {
        py.detach(|| self.lock().best().as_ref().map(to_json).transpose())
    }

    fn assess(&self, py: Python, schedule: &str) -> PyResult<Answer> {
        let schedule = from_json(schedule)?;
        py.detach(|| self.lock().assess(&schedule).map(Answer::from).map_err(exception))
    }
}

impl Problem {
    /// Only without the GIL: whoever holds the lock may be waiting for it.
    fn lock(&self) -> MutexGuard<'_, gridwolf::Problem> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn costs<G: Copy + Into<f64> + Sync>(&self, py: Python, wolves: ArrayView2<G>) -> PyResult<Vec<f64>> {
        py.detach(|| {
            let mut signal = None;
            let stop = || {
                signal = pending_signal();
                signal.is_some()
            };
            let costs = self.lock().evaluate_until(wolves.nrows(), reader(wolves), stop);
            signal.map_or(costs.map_err(exception), Err)
        })
    }

    fn in_rounds<G: Copy + Into<f64> + Sync>(
        &self,
        py: Python,
        wolves: ArrayView2<G>,
        each_round: &Py<PyAny>,
    ) -> PyResult<()> {
        py.detach(|| {
            let mut raised = Ok(());
            let solved = self.lock().terms_until(wolves.nrows(), reader(wolves), |terms| {
                raised = Python::attach(|py| hand_over(py, terms, each_round));
                raised.is_ok()
            });
            raised.and(solved.map_err(exception))
        })
    }
}

fn reader<G: Copy + Into<f64> + Sync>(wolves: ArrayView2<G>) -> impl Fn(usize, &mut [f64]) + Sync {
    move |wolf, genes| ArrayViewMut1::from(genes).zip_mut_with(&wolves.row(wolf), |gene, &given| *gene = given.into())
}

/// If Python raises, the round is left with no costs, so that none of its wolves becomes the best.
fn hand_over(py: Python, terms: &mut Terms, each_round: &Py<PyAny>) -> PyResult<()> {
    let Terms {
        cost,
        objective,
        penalty,
        violation,
        operations,
        by_period,
        loss_kw,
        deviation_pu,
        import_kw,
        step_violation,
        ..
    } = std::mem::take(terms);
    let arrays = |parts: Vec<Vec<f64>>| parts.into_iter().map(|part| PyArray1::from_vec(py, part)).collect::<Vec<_>>();
    let wholes = arrays(vec![cost, objective, penalty, violation]);
    let tables = arrays(vec![by_period, loss_kw, deviation_pu, import_kw, step_violation]);
    let costs = each_round.bind(py).call1((wholes, PyArray1::from_vec(py, operations), tables))?;
    terms.cost = costs.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec();
    py.check_signals()
}
