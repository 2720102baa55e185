//! What no plan of a small program shows.

use std::process::Command;

use cranelift::prelude::{InstBuilder, StackSlotData, StackSlotKind};

use super::*;

/// Calls a function that has a frame of so many bytes and never uses it, on a stack of 1 MB.
fn call_with_frame(bytes: u32) {
    let mut jit = Jit::new().unwrap();
    let code = Arc::clone(&jit.code);
    let config = code.lock().unwrap().0.target_config();
    let mut function = Function::new();
    function.signature = code.lock().unwrap().0.make_signature();
    function.signature.params.push(AbiParam::new(types::I64));
    let mut builder = FunctionBuilder::new(&mut function, &mut jit.builder);
    builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, bytes, 3));
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.ins().return_(&[]);
    builder.seal_all_blocks();
    builder.finalize(config);
    let native = jit.define(&Shape::new(function)).unwrap();
    let function = native.function;
    // SAFETY: `native` outlives the thread, and the function does not read its argument.
    let call = move || unsafe { function(std::ptr::null_mut()) };
    std::thread::Builder::new().stack_size(1 << 20).spawn(call).unwrap().join().unwrap();
}

/// An overflow ends the process, so the test runs itself again for each frame.
#[test]
fn a_frame_larger_than_the_stack_meets_its_guard() {
    const FRAME: &str = "FIXPLAN_TEST_FRAME";
    if let Ok(bytes) = std::env::var(FRAME) {
        return call_with_frame(bytes.parse().unwrap());
    }
    let run = |bytes: u32| {
        let mut test = Command::new(std::env::current_exe().unwrap());
        test.arg("a_frame_larger_than_the_stack").env(FRAME, bytes.to_string()).output().unwrap()
    };
    assert!(run(1 << 18).status.success());
    let message = String::from_utf8(run(1 << 24).stderr).unwrap();
    assert!(message.contains("has overflowed its stack"), "{message}");
}
