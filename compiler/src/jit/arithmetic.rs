//! Expressions and comparisons. Nothing here can trap.

use std::sync::Arc;

use cranelift::prelude::{
    FloatCC, InstBuilder, IntCC, MemFlagsData, StackSlotData, StackSlotKind, Value, types,
};
use fixplan_runtime::exec::calls;
use fixplan_values::{Symbols, operator};

use super::emitter::Emitter;
use crate::ir::{Comparison, Expr, Operator, Type};

impl Emitter<'_> {
    pub(super) fn expr(&mut self, expr: &Expr) -> Value {
        match expr {
            Expr::Var(var) => self.value(*var),
            Expr::Const(constant) => self.int(self.constants.value(constant)),
            Expr::Apply { op, ty, args, .. } => {
                let args: Vec<Value> = args.iter().map(|arg| self.expr(arg)).collect();
                match (*op, args.as_slice()) {
                    (Operator::Call(function), _) => {
                        let function = Arc::clone(self.constants.function(function));
                        let address = Arc::as_ptr(&function).cast();
                        self.needs.functions.push(function);
                        self.call_through(calls::call_host as *const (), address, &args)
                    }
                    (Operator::Functor(functor), _) => {
                        let function: *const () = functor.code::<Symbols>() as *const ();
                        self.call_through(calls::call_functor as *const (), function, &args)
                    }
                    (_, &[only]) => self.unary(*op, *ty, only),
                    _ => self.binary(*op, *ty, args[0], args[1]),
                }
            }
        }
    }

    /// The step fails if the function has no result.
    pub(super) fn call_through(
        &mut self,
        caller: *const (),
        function: *const (),
        args: &[Value],
    ) -> Value {
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, 8 * args.len().max(1) as u32, 3);
        let slot = self.builder.create_sized_stack_slot(room);
        let values = self.builder.ins().stack_addr(types::I64, slot, 0);
        for (place, &arg) in args.iter().enumerate() {
            self.store(arg, values, 8 * place);
        }
        let function = self.int(function as u64);
        let count = self.int(args.len() as u64);
        let has_result = self.call(caller, &[self.frame, function, values, count]);
        self.require(has_result);
        self.load(values, 0)
    }

    /// A byte that is not zero if the comparison holds.
    pub(super) fn compare(&mut self, op: Comparison, ty: Type, left: Value, right: Value) -> Value {
        let (signed, unsigned, float) = match op {
            Comparison::Equal => return self.builder.ins().icmp(IntCC::Equal, left, right),
            Comparison::NotEqual => return self.builder.ins().icmp(IntCC::NotEqual, left, right),
            Comparison::Greater => return self.compare(Comparison::Less, ty, right, left),
            Comparison::GreaterOrEqual => {
                return self.compare(Comparison::LessOrEqual, ty, right, left);
            }
            Comparison::Less => (IntCC::SignedLessThan, IntCC::UnsignedLessThan, FloatCC::LessThan),
            Comparison::LessOrEqual => (
                IntCC::SignedLessThanOrEqual,
                IntCC::UnsignedLessThanOrEqual,
                FloatCC::LessThanOrEqual,
            ),
        };
        match ty {
            Type::Number => self.builder.ins().icmp(signed, left, right),
            Type::Unsigned | Type::Record => self.builder.ins().icmp(unsigned, left, right),
            Type::Float => {
                let (left, right) = (self.float(left), self.float(right));
                self.builder.ins().fcmp(float, left, right)
            }
            Type::Symbol => {
                let order =
                    self.call(calls::compare_symbols as *const (), &[self.frame, left, right]);
                self.builder.ins().icmp_imm_s(signed, order, 0)
            }
        }
    }

    pub(super) fn unary(&mut self, op: Operator, ty: Type, value: Value) -> Value {
        match (op, ty) {
            (Operator::Negate, Type::Float) => {
                let zero = self.int(0);
                self.binary(Operator::Subtract, ty, zero, value)
            }
            (Operator::Negate, _) => self.builder.ins().ineg(value),
            (Operator::BitNot, _) => self.builder.ins().bnot(value),
            (Operator::Not, _) => self.truth(IntCC::Equal, value),
            (Operator::Length, _) => {
                self.call(calls::symbol_len as *const (), &[self.frame, value])
            }
            (Operator::Convert(to), _) => self.convert(ty, to, value),
            _ => unreachable!("`{op}` takes two arguments"),
        }
    }

    fn convert(&mut self, from: Type, to: Type, value: Value) -> Value {
        match (from, to) {
            (Type::Float, Type::Number | Type::Unsigned) => {
                let float = self.float(value);
                if to == Type::Number {
                    self.builder.ins().fcvt_to_sint_sat(types::I64, float)
                } else {
                    self.builder.ins().fcvt_to_uint_sat(types::I64, float)
                }
            }
            (Type::Number | Type::Unsigned, Type::Float) => {
                let float = if from == Type::Number {
                    self.builder.ins().fcvt_from_sint(types::F64, value)
                } else {
                    self.builder.ins().fcvt_from_uint(types::F64, value)
                };
                self.bits(float)
            }
            _ => value,
        }
    }

    pub(super) fn binary(&mut self, op: Operator, ty: Type, left: Value, right: Value) -> Value {
        match (op, ty) {
            (Operator::Min | Operator::Max, _) => self.extreme(op, ty, left, right),
            (Operator::Power, Type::Float) => {
                self.call(operator::power_float as *const (), &[left, right])
            }
            (Operator::Power, Type::Number) => {
                self.call(operator::power_number as *const (), &[left, right])
            }
            (Operator::Power, _) => {
                self.call(operator::power_unsigned as *const (), &[left, right])
            }
            (_, Type::Float) => self.float_binary(op, left, right),
            (Operator::Divide | Operator::Remainder, _) => self.divide(op, ty, left, right),
            (Operator::Add, _) => self.builder.ins().iadd(left, right),
            (Operator::Subtract, _) => self.builder.ins().isub(left, right),
            (Operator::Multiply, _) => self.builder.ins().imul(left, right),
            (Operator::BitAnd, _) => self.builder.ins().band(left, right),
            (Operator::BitOr, _) => self.builder.ins().bor(left, right),
            (Operator::BitXor, _) => self.builder.ins().bxor(left, right),
            (Operator::ShiftLeft, _) => self.builder.ins().ishl(left, right),
            (Operator::ShiftRight, Type::Number) => self.builder.ins().sshr(left, right),
            (Operator::ShiftRight | Operator::ShiftRightUnsigned, _) => {
                self.builder.ins().ushr(left, right)
            }
            (Operator::And, _) => self.logic(Operator::BitAnd, left, right),
            (Operator::Or, _) => self.logic(Operator::BitOr, left, right),
            (Operator::Xor, _) => self.logic(Operator::BitXor, left, right),
            _ => unreachable!("`{op}` takes one argument"),
        }
    }

    fn logic(&mut self, bitwise: Operator, left: Value, right: Value) -> Value {
        let (left, right) = (self.truth(IntCC::NotEqual, left), self.truth(IntCC::NotEqual, right));
        self.binary(bitwise, Type::Unsigned, left, right)
    }

    /// 1 or 0, by a comparison with zero.
    fn truth(&mut self, test: IntCC, value: Value) -> Value {
        let holds = self.builder.ins().icmp_imm_u(test, value, 0);
        self.builder.ins().uextend(types::I64, holds)
    }

    fn extreme(&mut self, op: Operator, ty: Type, left: Value, right: Value) -> Value {
        let order = if op == Operator::Min { Comparison::Less } else { Comparison::Greater };
        let mut right_wins = self.compare(order, ty, right, left);
        if ty == Type::Float {
            let left_is_nan =
                self.builder.ins().icmp_imm_u(IntCC::Equal, left, f64::NAN.to_bits() as i64);
            right_wins = self.builder.ins().bor(right_wins, left_is_nan);
        }
        self.builder.ins().select(right_wins, right, left)
    }

    /// A zero divisor fails the step; a rule of its own decides whether it is an error.
    fn divide(&mut self, op: Operator, ty: Type, left: Value, right: Value) -> Value {
        self.require(right);
        match (op, ty) {
            (Operator::Divide, Type::Unsigned) => self.builder.ins().udiv(left, right),
            (_, Type::Unsigned) => self.builder.ins().urem(left, right),
            (Operator::Remainder, _) => self.builder.ins().srem(left, right),
            _ => {
                // The least number over -1 would trap. Dividing by -1 is a wrapping negation.
                let negates = self.builder.ins().icmp_imm_s(IntCC::Equal, right, -1);
                let (negated, one) = (self.builder.ins().ineg(left), self.int(1));
                let (left, right) = (
                    self.builder.ins().select(negates, negated, left),
                    self.builder.ins().select(negates, one, right),
                );
                self.builder.ins().sdiv(left, right)
            }
        }
    }

    fn float_binary(&mut self, op: Operator, left: Value, right: Value) -> Value {
        let (left, right) = (self.float(left), self.float(right));
        let result = match op {
            Operator::Add => self.builder.ins().fadd(left, right),
            Operator::Subtract => self.builder.ins().fsub(left, right),
            Operator::Multiply => self.builder.ins().fmul(left, right),
            Operator::Divide => self.builder.ins().fdiv(left, right),
            _ => unreachable!("`{op}` does not take floats"),
        };
        // One zero and one NaN, as `float_bits` makes them.
        let (bits, zero, nan) = (self.bits(result), self.int(0), self.int(f64::NAN.to_bits()));
        let magnitude = self.builder.ins().ishl_imm_u(bits, 1);
        let (unsigned_zero, is_nan) = (
            self.builder.ins().select(magnitude, bits, zero),
            self.builder.ins().fcmp(FloatCC::Unordered, result, result),
        );
        self.builder.ins().select(is_nan, nan, unsigned_zero)
    }

    fn float(&mut self, bits: Value) -> Value {
        self.builder.ins().bitcast(types::F64, MemFlagsData::new(), bits)
    }

    fn bits(&mut self, float: Value) -> Value {
        self.builder.ins().bitcast(types::I64, MemFlagsData::new(), float)
    }
}
