//! A generated program as a user would hold it: text, fact files and perhaps a goal.

use std::fmt::{self, Display};
use std::fs;

use fixplan_compiler::ir::Type;
use tempfile::TempDir;

use super::values::{literal, type_name};

#[derive(Clone, Default)]
pub struct Sample {
    /// One statement on each line.
    pub text: String,
    /// Names and contents.
    pub files: Vec<(String, String)>,
    /// Given apart from the program, as to `fixplan query`.
    pub goal: Option<String>,
}

impl Sample {
    pub fn line(&mut self, line: impl Display) {
        self.text += &format!("{line}\n");
    }

    pub fn declare(&mut self, name: &str, types: &[Type]) {
        let columns = types.iter().enumerate().map(|(at, ty)| format!("c{at}: {}", type_name(*ty)));
        self.line(format!(".decl {}", call(name, columns)));
    }

    pub fn facts_in_text(&mut self, name: &str, types: &[Type], rows: &[Vec<String>]) {
        let fact =
            |row: &Vec<String>| call(name, row.iter().zip(types).map(|(v, ty)| literal(*ty, v)));
        if !rows.is_empty() {
            self.line(Vec::from_iter(rows.iter().map(fact)).join(". ") + ".");
        }
    }

    pub fn facts_in_file(&mut self, name: &str, rows: &[Vec<String>]) {
        self.line(format!(".input {name}"));
        let contents = rows.iter().map(|row| row.join("\t") + "\n").collect();
        self.files.push((format!("{name}.facts"), contents));
    }

    /// A folder with the fact files.
    pub fn folder(&self) -> TempDir {
        let folder = tempfile::tempdir().unwrap();
        for (name, contents) in &self.files {
            fs::write(folder.path().join(name), contents).unwrap();
        }
        folder
    }
}

impl Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.text)?;
        for (name, contents) in &self.files {
            if self.text.contains(&format!(".input {}\n", name.trim_end_matches(".facts"))) {
                writeln!(f, "// {name}: {contents:?}")?;
            }
        }
        self.goal.iter().try_for_each(|goal| writeln!(f, "// goal: {goal}"))
    }
}

/// `name(a, b)`.
pub fn call(name: &str, args: impl IntoIterator<Item = impl ToString>) -> String {
    format!("{name}({})", Vec::from_iter(args.into_iter().map(|arg| arg.to_string())).join(", "))
}
