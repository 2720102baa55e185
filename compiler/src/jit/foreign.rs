//! Calls to C functions whose parameters are known only at run time.

use std::sync::{Arc, Mutex, PoisonError};

use cranelift::prelude::{
    AbiParam, FunctionBuilder, InstBuilder, MemFlagsData, Signature, Value, types,
};
use cranelift_module::Module;
use fixplan_runtime::foreign::CType;

use super::{Code, Jit, JitError, make_executable};

/// A C function behind a fixed signature.
pub struct Foreign {
    /// It is live for as long as the code.
    function: unsafe extern "C" fn(*const u64) -> u64,
    _code: Arc<Mutex<Code>>,
}

impl Foreign {
    /// Takes each argument in the low bits of a word, and gives the result in the same way.
    ///
    /// # Safety
    /// There must be a word for each parameter, with a value that the function accepts.
    pub unsafe fn call(&self, words: &[u64]) -> u64 {
        // SAFETY: the caller vouches for the arguments.
        unsafe { (self.function)(words.as_ptr()) }
    }
}

impl Jit {
    /// Compiles a call to the function at `address`.
    pub fn foreign(
        &mut self,
        address: usize,
        parameters: &[CType],
        result: CType,
    ) -> Result<Foreign, JitError> {
        let mut code = self.code.lock().unwrap_or_else(PoisonError::into_inner);
        let module = &mut code.0;
        module.clear_context(&mut self.context);
        let class = |&ty: &CType| {
            AbiParam::new(match ty {
                CType::Int32 => types::I32,
                CType::Int64 => types::I64,
                CType::Float => types::F32,
                CType::Double => types::F64,
            })
        };
        let callee = Signature {
            params: parameters.iter().map(class).collect(),
            returns: vec![class(&result)],
            ..module.make_signature()
        };
        self.context.func.signature.params.push(AbiParam::new(types::I64));
        self.context.func.signature.returns.push(AbiParam::new(types::I64));

        let mut builder = FunctionBuilder::new(&mut self.context.func, &mut self.builder);
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let words = builder.block_params(entry)[0];
        let load = |(place, parameter): (i32, &AbiParam)| {
            builder.ins().load(parameter.value_type, MemFlagsData::trusted(), words, 8 * place)
        };
        let args: Vec<Value> = (0..).zip(&callee.params).map(load).collect();
        let (callee, address) =
            (builder.import_signature(callee), builder.ins().iconst(types::I64, address as i64));
        let call = builder.ins().call_indirect(callee, address, &args);
        let result = builder.inst_results(call)[0];
        let integer = builder.func.dfg.value_type(result).as_int();
        let mut bits = builder.ins().bitcast(integer, MemFlagsData::new(), result);
        if integer != types::I64 {
            bits = builder.ins().uextend(types::I64, bits);
        }
        builder.ins().return_(&[bits]);
        builder.seal_all_blocks();
        builder.finalize(module.target_config());

        let id = module.declare_anonymous_function(&self.context.func.signature)?;
        module.define_function(id, &mut self.context)?;
        make_executable(module)?;
        // SAFETY: the function takes one pointer and returns 64 bits, in the platform's C convention.
        let function = unsafe {
            std::mem::transmute::<*const u8, unsafe extern "C" fn(*const u64) -> u64>(
                module.get_finalized_function(id),
            )
        };
        Ok(Foreign { function, _code: Arc::clone(&self.code) })
    }
}
