//! The functions of a model's tapes, and their memory.

#![allow(unsafe_code, reason = "it turns addresses into functions, and frees their memory")]

use std::collections::hash_map::Entry::Vacant;
use std::collections::{BTreeSet, HashMap};
use std::mem::transmute;
use std::sync::Mutex;

use bumpalo::Bump;
use cbf_codegen::host::program::{Step, Tape};
use cbf_runtime::Real;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, default_libcall_names};

use crate::routine::{Entry, Routine};
use crate::translate::{Plan, translate};

/// The code, and what it points to.
struct Memory {
    module: Option<JITModule>,
    kept: Bump,
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: routines are only lent out, by the `Code` that holds this.
            unsafe { module.free_memory() };
        }
    }
}

pub struct Code<T> {
    /// For each kernel and each part.
    routines: Vec<Vec<Routine<T>>>,
    memory: Option<Mutex<Memory>>,
}

/// The plan of a tape's function, or of the one that runs before its family's members and the one for each.
fn plans(tape: &Tape) -> Vec<Plan> {
    let (all, results) = (0..tape.steps.len(), tape.stores.iter().map(|store| store.step).zip(0..).collect());
    if tape.members.is_none() {
        return vec![Plan { borrowed: Vec::new(), steps: all.collect(), results }];
    }
    let (per_member, is_constant) =
        (tape.per_member(), |step: usize| matches!(tape.steps[step], Step::Constant { .. }));
    let own: Vec<usize> = all.clone().filter(|&step| per_member[step] || is_constant(step)).collect();
    let read =
        own.iter().flat_map(|&step| tape.steps[step].operands()).chain(tape.stores.iter().map(|store| store.step));
    let shared: BTreeSet<usize> = read.filter(|&step| !per_member[step] && !is_constant(step)).collect();
    let shared: Vec<(usize, usize)> = shared.into_iter().zip(tape.stores.len()..).collect();
    vec![
        Plan { borrowed: Vec::new(), steps: all.filter(|&step| !per_member[step]).collect(), results: shared.clone() },
        Plan { borrowed: shared, steps: own, results },
    ]
}

fn module() -> Option<JITModule> {
    let mut flags = settings::builder();
    let chosen = [
        ("opt_level", "speed"),
        ("enable_verifier", if cfg!(test) { "true" } else { "false" }),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
    ];
    chosen.into_iter().try_for_each(|(name, value)| flags.set(name, value)).ok()?;
    let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
    Some(JITModule::new(JITBuilder::with_isa(isa, default_libcall_names())))
}

impl<T: Real> Code<T> {
    /// Where Cranelift does not know the processor, or the system forbids new code, the routines interpret their tapes.
    pub fn new(tapes: &[&[Tape]]) -> Self {
        Self::translated(tapes).unwrap_or_else(|| Self::interpreted(tapes))
    }

    pub fn interpreted(tapes: &[&[Tape]]) -> Self {
        let routines = tapes.iter().map(|parts| parts.iter().map(Routine::interpreted).collect());
        Self { routines: routines.collect(), memory: None }
    }

    fn translated(tapes: &[&[Tape]]) -> Option<Self> {
        let mut memory = Memory { module: Some(module()?), kept: Bump::new() };
        let (module, kept) = (memory.module.as_mut()?, &memory.kept);
        let (mut context, mut defined) = (module.make_context(), HashMap::<&Tape, (Vec<FuncId>, usize)>::new());
        for tape in tapes.iter().copied().flatten().filter(|tape| !tape.stores.is_empty()) {
            let Vacant(place) = defined.entry(tape) else { continue };
            let (plans, mut functions) = (plans(tape), Vec::new());
            for plan in &plans {
                module.clear_context(&mut context);
                context.func = translate::<T>(tape, plan, module.isa(), kept);
                functions.push(module.declare_anonymous_function(&context.func.signature).ok()?);
                module.define_function(*functions.last()?, &mut context).ok()?;
            }
            place.insert((functions, plans.iter().map(|plan| plan.results.len()).sum()));
        }
        module.finalize_definitions().ok()?;
        let routine = |tape: &Tape| {
            let Some((functions, buffer)) = defined.get(tape) else { return Routine::interpreted(tape) };
            let addresses = functions.iter().map(|&id| module.get_finalized_function(id));
            // SAFETY: `translate` gives each function this signature, and `plans` keeps each within the buffer.
            unsafe {
                let entries: Vec<Entry<T>> =
                    addresses.map(|address| transmute::<*const u8, Entry<T>>(address)).collect();
                Routine::translated(tape, &entries, *buffer)
            }
        };
        let routines = tapes.iter().map(|parts| parts.iter().map(routine).collect()).collect();
        Some(Self { routines, memory: Some(Mutex::new(memory)) })
    }

    pub fn is_translated(&self) -> bool {
        self.memory.is_some()
    }

    #[inline(always)]
    pub fn routine(&self, kernel: u8, part: usize) -> &Routine<T> {
        &self.routines[usize::from(kernel)][part]
    }
}
