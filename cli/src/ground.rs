//! The textbook dialect and ground programs: their options, their commands, and their models.

use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use fixplan::{GroundKernel, GroundProgram, Model, Options, PevalMethod, Program, Relation};

use crate::arguments::Evaluation;
use crate::failure::Failure;
use crate::print;
use crate::supervisor::Budgets;

#[derive(Args)]
pub struct Peval {
    /// A textbook program with no variables
    program: PathBuf,
    /// How to raise its matrices to a power
    #[arg(long, value_enum, default_value_t = Method::Iteration)]
    method: Method,
    /// Square K times, which unfolds 2^K steps; the default is to a fixed point
    #[arg(long, value_name = "K")]
    steps: Option<u32>,
    /// The only dialect that it reads
    #[arg(long, value_parser = ["prolog"], hide = true)]
    dialect: Option<String>,
    #[command(flatten)]
    pub budgets: Budgets,
}

#[derive(Args)]
pub struct Scenarios {
    /// A textbook program with no variables
    program: PathBuf,
    /// A file with one line of facts for each scenario
    scenarios: PathBuf,
    /// Show the kernel that ran and what the others would cost, in place of the models
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    pub evaluation: Evaluation,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    /// Nguyen's: resolve cycles, and square the And-matrix and the Or-matrix
    Iteration,
    /// The same by eigendecomposition, or by the Jordan form where there is none
    Eigen,
    /// The same by the Jordan normal form
    Jordan,
    /// Sakama's: square the matrix of the singly defined rules
    Square,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Dialect {
    /// Soufflé's
    Souffle,
    /// That of textbooks, clingo and XSB
    Prolog,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Kernel {
    /// Counts each rule's missing premises, for one scenario after another
    Propagation,
    /// Applies the rows of the program matrix in the order of their dependencies
    Sweep,
    /// Sakama's thresholded products
    Products,
    /// The same with column reduction
    Reduced,
    /// The same after partial evaluation by squaring
    Squared,
    /// Both
    SquaredReduced,
}

impl From<Dialect> for fixplan::Dialect {
    fn from(dialect: Dialect) -> Self {
        match dialect {
            Dialect::Souffle => Self::Souffle,
            Dialect::Prolog => Self::Prolog,
        }
    }
}

impl From<Kernel> for GroundKernel {
    fn from(kernel: Kernel) -> Self {
        match kernel {
            Kernel::Propagation => Self::Propagation,
            Kernel::Sweep => Self::Sweep,
            Kernel::Products => Self::Products,
            Kernel::Reduced => Self::Reduced,
            Kernel::Squared => Self::Squared,
            Kernel::SquaredReduced => Self::SquaredReduced,
        }
    }
}

/// Prints the model of a textbook program, and then the answers to its goals.
pub fn run(program: Program, options: &Options, out: &mut dyn Write) -> Result<(), Failure> {
    // The process ends next, which frees both much sooner.
    let program = ManuallyDrop::new(program);
    if let Some(ground) = program.ground().filter(|_| !options.undefined) {
        for atom in ground.model(options)? {
            out.write_all(atom.as_bytes()).and_then(|()| out.write_all(b".\n"))?;
        }
        return Ok(());
    }
    let model = ManuallyDrop::new(program.run(options)?);
    Ok(print_model(&model, out)?)
}

/// The same, for a model that has been derived.
pub fn print_model(model: &Model, out: &mut dyn Write) -> io::Result<()> {
    for relation in model.relations().filter(Relation::is_output) {
        relation.write_facts(out)?;
    }
    print::model(model, print::Destination::Files, out)?;
    print::undefined(model.undefined(), out)
}

pub fn peval(arguments: Peval, out: &mut dyn Write) -> Result<(), Failure> {
    let method = match arguments.method {
        Method::Iteration => PevalMethod::Iteration,
        Method::Eigen => PevalMethod::Eigen,
        Method::Jordan => PevalMethod::Jordan,
        Method::Square => PevalMethod::Square,
    };
    let mut options = Options::default();
    arguments.budgets.apply_to(&mut options);
    let unfolded =
        GroundProgram::open(arguments.program)?.peval_with(method, arguments.steps, &options)?;
    unfolded.notes().iter().for_each(|note| print::warning(&format!("note: {note}")));
    Ok(write!(out, "{unfolded}")?)
}

pub fn scenarios(arguments: Scenarios, out: &mut dyn Write) -> Result<(), Failure> {
    let program = GroundProgram::open(arguments.program)?;
    let models = program.scenarios_in(arguments.scenarios, &arguments.evaluation.options())?;
    if arguments.explain {
        return Ok(write!(out, "{}", models.explain()?)?);
    }
    Ok(models.iter().try_for_each(|model| writeln!(out, "{model}"))?)
}
