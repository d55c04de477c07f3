//! Some steps of a tape, as a function of a frame, a member and a buffer of balls.
//!
//! It returns 0 and does nothing if a list is too short for it. Else it writes its results and returns 1.

use std::collections::{BTreeMap, HashMap};
use std::mem::offset_of;

use bumpalo::Bump;
use cbf_codegen::host::program::{Step, Tape, Unary, Variable};
use cbf_runtime::Real;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{
    AbiParam, Block, Function, InstBuilder, MemFlags, SigRef, Signature, StackSlot, StackSlotData, StackSlotKind, Type,
    UserFuncName, Value, types,
};
use cranelift_codegen::isa::TargetIsa;

use crate::frame::{List, Place, Source};
use crate::operations::Number::{Computed, Known};
use crate::operations::{Symbolic, Writer};
use crate::runtime::Ball;

/// What one function does. A pair is a step, and a place in the buffer.
pub struct Plan {
    /// Results of an earlier function that it reads.
    pub borrowed: Vec<(usize, usize)>,
    pub steps: Vec<usize>,
    pub results: Vec<(usize, usize)>,
}

/// What the code calls for a step that has no instructions here. The step's operands are in the array, and so is its result.
type Helper<T> = extern "C" fn(&Step, &mut [Ball<T>; 3]);

extern "C" fn any_step<T: Real>(step: &Step, balls: &mut [Ball<T>; 3]) {
    balls[0] = step.run(|operand| balls[operand], |_| Ball::UNKNOWN);
}

extern "C" fn sin_and_cos<T: Real>(_: &Step, balls: &mut [Ball<T>; 3]) {
    [balls[0], balls[1]] = balls[0].sin_and_cos();
}

struct Translator<'a, T> {
    writer: Writer<'a, T>,
    /// What the code points to.
    kept: &'a Bump,
    pointer: Type,
    helper: SigRef,
    operands: StackSlot,
    starts: BTreeMap<Source, Value>,
    balls: HashMap<usize, Symbolic<T>>,
}

/// `kept` must outlive the code.
pub fn translate<T: Real>(tape: &Tape, plan: &Plan, isa: &dyn TargetIsa, kept: &Bump) -> Function {
    let (pointer, mut signature) = (isa.pointer_type(), Signature::new(isa.default_call_conv()));
    signature.params = vec![AbiParam::new(pointer); 2];
    let mut function = Function::with_name_signature(UserFuncName::default(), signature.clone());
    function.signature.params.push(AbiParam::new(pointer));
    function.signature.returns.push(AbiParam::new(types::I32));
    let helper = function.import_signature(signature);
    let size = size_of::<[Ball<T>; 3]>() as u32;
    let operands = function.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, size, 4));
    let [entry, refusal] = [(); 2].map(|()| function.dfg.make_block());
    let [frame, member, buffer] = [(); 3].map(|()| function.dfg.append_block_param(entry, pointer));
    let mut cursor = FuncCursor::new(&mut function);
    cursor.insert_block(entry);

    let (writer, starts, balls) = (Writer::<T>::new(cursor), BTreeMap::new(), HashMap::new());
    let mut translator = Translator { writer, kept, pointer, helper, operands, starts, balls };
    translator.find_sources(plan.steps.iter().map(|&step| tape.steps[step]), [frame, member], refusal);
    translator.body(tape, plan, buffer);
    let mut cursor = translator.writer.cursor;
    let done = cursor.ins().iconst(types::I32, 1);
    cursor.ins().return_(&[done]);
    cursor.insert_block(refusal);
    let refused = cursor.ins().iconst(types::I32, 0);
    cursor.ins().return_(&[refused]);
    function
}

fn offsets<T>(index: usize) -> [i32; 2] {
    [offset_of!(Ball<T>, mid), offset_of!(Ball<T>, rad)].map(|offset| (index * size_of::<Ball<T>>() + offset) as i32)
}

impl<T: Real> Translator<'_, T> {
    fn address<X: ?Sized>(&mut self, target: *const X) -> Value {
        self.writer.cursor.ins().iconst(self.pointer, target.expose_provenance() as i64)
    }

    /// Reads where each list starts, and goes to `refusal` unless all are long enough.
    fn find_sources(&mut self, steps: impl Iterator<Item = Step>, [frame, member]: [Value; 2], refusal: Block) {
        let mut needs = BTreeMap::new();
        for step in steps {
            let Step::Load(Variable { kind, index }) = step else { continue };
            let (source, rounding) = match Place::of(kind) {
                Place::Rounded(source, rounding) => (source, Some(rounding)),
                Place::Exact(source) | Place::Ball(source) => (source, None),
            };
            for key in [(source, false)].into_iter().chain(rounding.map(|own| (own, true))) {
                let needed: &mut usize = needs.entry(key).or_default();
                *needed = (index + 1).max(*needed);
            }
        }
        for ((source, is_rounding), needed) in needs {
            let (lists, place) = match (source as usize).checked_sub(Source::Member as usize) {
                Some(place) => (member, place),
                None => (frame, source as usize),
            };
            let [mut start, length] = [offset_of!(List, start), offset_of!(List, length)].map(|offset| {
                let offset = place * size_of::<List>() + offset;
                self.writer.cursor.ins().load(self.pointer, MemFlags::trusted(), lists, offset as i32)
            });
            let is_short = if is_rounding {
                let zeros = self.address(self.kept.alloc_slice_fill_copy(needed, -T::ZERO));
                let cursor = &mut self.writer.cursor;
                start = cursor.ins().select(length, start, zeros);
                // Zero wraps round.
                let last = cursor.ins().iadd_imm(length, -1);
                cursor.ins().icmp_imm(IntCC::UnsignedLessThan, last, needed as i64 - 1)
            } else {
                self.writer.cursor.ins().icmp_imm(IntCC::UnsignedLessThan, length, needed as i64)
            };
            let cursor = &mut self.writer.cursor;
            let next = cursor.func.dfg.make_block();
            cursor.ins().brif(is_short, refusal, &[], next, &[]);
            cursor.insert_block(next);
            self.starts.insert(source, start);
        }
    }

    fn read(&mut self, start: Value, index: usize) -> Symbolic<T> {
        let [mid, rad] = offsets::<T>(index).map(|offset| {
            Computed(self.writer.cursor.ins().load(Writer::<T>::FLOAT, MemFlags::trusted(), start, offset))
        });
        Ball { mid, rad }
    }

    fn write(&mut self, start: Value, index: usize, ball: Symbolic<T>) {
        for (number, offset) in [ball.mid, ball.rad].into_iter().zip(offsets::<T>(index)) {
            let value = self.writer.value(number);
            self.writer.cursor.ins().store(MemFlags::trusted(), value, start, offset);
        }
    }

    fn load(&mut self, Variable { kind, index }: Variable) -> Symbolic<T> {
        let mut number = |source| {
            let (start, offset) = (self.starts[&source], (index * size_of::<T>()) as i32);
            Computed(self.writer.cursor.ins().load(Writer::<T>::FLOAT, MemFlags::trusted(), start, offset))
        };
        match Place::of(kind) {
            Place::Rounded(source, rounding) => Ball { mid: number(source), rad: number(rounding) },
            Place::Exact(source) => Ball { mid: number(source), rad: Known(-T::ZERO) },
            Place::Ball(source) => self.read(self.starts[&source], index),
        }
    }

    /// Returns where the helper has left its results.
    fn call(&mut self, helper: Helper<T>, step: Step, operands: &[Symbolic<T>]) -> Value {
        let array = self.writer.cursor.ins().stack_addr(self.pointer, self.operands, 0);
        (0..3).for_each(|index| self.write(array, index, operands[index.min(operands.len() - 1)]));
        let (helper, step) = (self.address(helper as *const u8), self.address(self.kept.alloc(step.on_its_own())));
        self.writer.cursor.ins().call_indirect(self.helper, helper, &[step, array]);
        array
    }

    fn step(&mut self, tape: &Tape, plan: &Plan, place: usize) -> Symbolic<T> {
        let step = tape.steps[place];
        if let Step::Load(variable) = step {
            return self.load(variable);
        }
        let operands: Vec<Symbolic<T>> = step.operands().map(|operand| self.balls[&operand]).collect();
        let known = |ball: &Symbolic<T>| match (ball.mid, ball.rad) {
            (Known(mid), Known(rad)) => Some(Ball::new(mid, rad)),
            _ => None,
        };
        if let Some(known) = operands.iter().map(known).collect::<Option<Vec<_>>>() {
            let Ball { mid, rad } = step.on_its_own().run(|operand| known[operand], |_| Ball::UNKNOWN);
            return Ball { mid: Known(mid), rad: Known(rad) };
        }
        if let Some(ball) = self.writer.step(step, &operands) {
            return ball;
        }
        let pair = tape.sine_and_cosine(&plan.steps, place);
        let array = self.call(if pair.is_some() { sin_and_cos } else { any_step }, step, &operands);
        let Some(pair) = pair else { return self.read(array, 0) };
        let both = [0, 1].map(|index| self.read(array, index));
        self.balls.extend(pair.into_iter().zip(both));
        both[usize::from(matches!(step, Step::Unary(Unary::Call(cbf_codegen::host::Function::Cos), _)))]
    }

    fn body(&mut self, tape: &Tape, plan: &Plan, buffer: Value) {
        for &(step, index) in &plan.borrowed {
            let ball = self.read(buffer, index);
            self.balls.insert(step, ball);
        }
        let mut results = plan.results.clone();
        results.sort_unstable();
        let mut results = results.into_iter().peekable();
        for &place in &plan.steps {
            if !self.balls.contains_key(&place) {
                let ball = self.step(tape, plan, place);
                self.balls.insert(place, ball);
            }
            while let Some((step, index)) = results.next_if(|&(step, _)| step <= place) {
                self.write(buffer, index, self.balls[&step]);
            }
        }
        results.for_each(|(step, index)| self.write(buffer, index, self.balls[&step]));
    }
}
