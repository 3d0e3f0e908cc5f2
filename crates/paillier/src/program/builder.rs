//! Writing a program and handing out its registers.

use super::{Instruction, Program, Register};
use crate::Integer;

/// A register to be raised to a positive exponent. Powers are ordered by exponent.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Power {
    pub(super) exponent: Integer,
    pub(super) base: Register,
}

#[derive(Clone, Default)]
pub(super) struct Builder {
    instructions: Vec<Instruction>,
    registers: Register,
    released: Vec<Register>,
}

impl Builder {
    fn allocate(&mut self) -> Register {
        self.released.pop().unwrap_or_else(|| {
            self.registers += 1;
            self.registers - 1
        })
    }

    pub(super) fn release(&mut self, register: Register) {
        self.released.push(register);
    }

    fn load(&mut self, input: u32) -> Register {
        let target = self.allocate();
        self.instructions.push(Instruction::Load { target, input });
        target
    }

    /// A new register that holds the product of one or more inputs.
    pub(super) fn load_product(&mut self, inputs: &[u32]) -> Register {
        let product = self.load(inputs[0]);
        for &input in &inputs[1..] {
            let factor = self.load(input);
            self.multiply(product, factor);
            self.release(factor);
        }
        product
    }

    /// A new register that holds what `source` does.
    pub(super) fn copy(&mut self, source: Register) -> Register {
        let target = self.allocate();
        self.instructions.push(Instruction::Copy { target, source });
        target
    }

    pub(super) fn multiply(&mut self, target: Register, source: Register) {
        self.instructions
            .push(Instruction::Multiply { target, source });
    }

    pub(super) fn square(&mut self, target: Register) {
        self.instructions.push(Instruction::Square { target });
    }

    pub(super) fn invert(&mut self, target: Register) {
        self.instructions.push(Instruction::Invert { target });
    }

    pub(super) fn finish(mut self, result: Register) -> Program {
        self.instructions.shrink_to_fit();
        Program {
            instructions: self.instructions,
            registers: self.registers,
            result,
        }
    }
}
