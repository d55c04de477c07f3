//! A study whose runs are kept whole.

use std::ops::Deref;
use std::sync::Mutex;

use cbf_sim::__private::{Controller, Plan, Study};
use cbf_sim::{Errors, Step};

pub struct Runs {
    study: Study,
    steps: Vec<Vec<Step>>,
}

pub fn study(model: &str) -> Runs {
    let model = cbf_tests::judge::compiled(model);
    let steps: Vec<_> = Study::kinds(model.description()).iter().map(|_| Mutex::new(Vec::new())).collect();
    let observe = |run: usize, _: &_, step: &Step| steps[run].lock().unwrap().push(step.clone());
    let study = Study::new(&model, &Plan::default(), observe, |_| ()).unwrap();
    Runs { study, steps: steps.into_iter().map(|step| step.into_inner().unwrap()).collect() }
}

impl Runs {
    pub fn steps(&self, controller: Controller, errors: Errors) -> &[Step] {
        &self.steps[self
            .runs
            .iter()
            .position(|own| (own.summary.controller, own.summary.errors) == (controller, errors))
            .unwrap()]
    }

    pub fn least_h(&self, controller: Controller, errors: Errors) -> f64 {
        self.study.run(controller, errors).summary.least_h
    }
}

impl Deref for Runs {
    type Target = Study;

    fn deref(&self) -> &Study {
        &self.study
    }
}
