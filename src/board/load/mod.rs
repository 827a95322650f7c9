//! From a file or a built-in name, and overrides, to a checked [`Board`].

mod catalog;
mod de;
mod text;
mod tree;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use afescan_client::spelling;

use self::tree::{Node, Table, Value};
use super::{Board, Error, FORMAT, Place, Sensor, rules};

/// The key of `[sensor]` that names the description which its other keys amend.
const DESCRIPTION: &str = "description";

/// The names of the built-in boards.
pub fn built_in_boards() -> Vec<&'static str> {
    catalog::BOARDS.names()
}

/// The descriptions that are built in.
pub fn shipped_sensors() -> &'static [Sensor] {
    static SENSORS: LazyLock<Vec<Sensor>> = LazyLock::new(|| {
        let texts =
            catalog::SENSORS.names().into_iter().flat_map(|name| catalog::SENSORS.find(name));
        texts.flat_map(|(name, text)| de::from_node(&Node::parse(name, text)?)).collect()
    });
    &SENSORS
}

/// A board file that has been parsed but not yet judged. It knows where each key was written.
#[derive(Debug, Clone)]
pub struct Document {
    root: Node,
    /// What paths in the file are relative to.
    folder: PathBuf,
    files: Vec<PathBuf>,
}

impl Document {
    /// Reads a built-in board or a file, and applies `KEY=VALUE` overrides.
    pub fn open(name_or_path: &str, overrides: &[&str]) -> Result<Self, Error> {
        let path = Path::new(name_or_path);
        let (root, file) = match catalog::BOARDS.find(name_or_path) {
            Ok((name, text)) => (Node::parse(name, text)?, None),
            Err(unknown) if !looks_like_path(name_or_path) && !path.exists() => {
                return Err(Error::NoSuchBoard(unknown));
            }
            Err(_) => (parse_file(path)?, Some(path)),
        };
        Self::resolve(root, file, overrides)
    }

    /// Parses the text of a board file.
    pub fn parse(text: &str) -> Result<Self, Error> {
        if text.len() > text::MAX_BYTES {
            let place = Place::File { name: "board".into(), line: 1 };
            return Err(place.error("it is larger than the limit of 1 MiB"));
        }
        Self::resolve(Node::parse("board", text)?, None, &[])
    }

    /// The board, if it keeps every rule that does not depend on the chip.
    pub fn board(&self) -> Result<Board, Error> {
        let mut board: Board = de::from_node(&self.root)?;
        let sensor = &mut board.sensor;
        let inputs = sensor.inputs.iter_mut().chain(&mut sensor.back_inputs);
        let fitted = board.sim.as_mut().and_then(|sim| sim.chip.as_mut());
        for name in inputs.chain(&mut sensor.part).chain([&mut board.chip.model]).chain(fitted) {
            *name = spelling::normalize(name);
        }
        if let Some(sim) = &mut board.sim {
            sim.document.iter_mut().for_each(|path| *path = self.locate("sim.document", path));
            sim.trace = sim.trace.as_ref().map(|path| self.locate("sim.trace", path));
        }
        rules::check(&board).map_err(|breach| self.error_at(&breach.key, breach.cause))?;
        Ok(board)
    }

    /// The name that it gives its board, which may be known even if the board is wrong.
    pub fn name(&self) -> Option<&str> {
        match &self.root.get("name")?.value {
            Value::Text(name) => Some(name),
            _ => None,
        }
    }

    /// The files that it was read from: the board's and the sensor's, unless they are built in.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// An error about a dotted `key`, at the place where it was written.
    pub fn error_at(&self, key: &str, cause: impl fmt::Display) -> Error {
        self.root.place_of(key).error(format_args!("{key}: {cause}"))
    }

    fn resolve(root: Node, file: Option<&Path>, overrides: &[&str]) -> Result<Self, Error> {
        let folder = file.and_then(Path::parent).map(Path::to_owned).unwrap_or_default();
        let mut document = Self { root, folder, files: Vec::from_iter(file.map(Path::to_owned)) };
        document.check_format()?;
        document.expand_sensor()?;
        for argument in overrides {
            document.root.set(argument)?;
            document.expand_sensor()?;
        }
        Ok(document)
    }

    /// Comes first, since a newer file's keys would otherwise be reported as mistakes.
    fn check_format(&self) -> Result<(), Error> {
        match self.root.get("format").map(|node| &node.value) {
            Some(&Value::Integer(format)) if !(1..=i64::from(FORMAT)).contains(&format) => {
                let cause = format!("this afescan reads formats up to {FORMAT}, not {format}");
                Err(self.error_at("format", cause))
            }
            _ => Ok(()),
        }
    }

    /// Replaces a sensor that is named with its description, under any keys given beside the name.
    fn expand_sensor(&mut self) -> Result<(), Error> {
        let Some(sensor) = self.root.get("sensor") else { return Ok(()) };
        let (name, mut amendments) = match (&sensor.value, sensor.get(DESCRIPTION)) {
            (Value::Text(name), _) => (name, Table::new()),
            (Value::Table(table), Some(Node { value: Value::Text(name), .. })) => {
                (name, table.clone())
            }
            _ => return Ok(()),
        };
        amendments.remove(DESCRIPTION);
        let key = format!("sensor.{DESCRIPTION}");
        let mut description = if looks_like_path(name) {
            let file = self.locate(&key, Path::new(name));
            self.files.push(file.clone());
            parse_file(&file)?
        } else {
            let (name, text) = catalog::SENSORS.find(name).map_err(|e| self.error_at(&key, e))?;
            Node::parse(name, text)?
        };
        if let Value::Table(table) = &mut description.value {
            amend(table, amendments);
        }
        if let Some(sensor) = self.root.get_mut("sensor") {
            sensor.value = description.value;
        }
        Ok(())
    }

    /// A path in a file is relative to that file; one in an override, to the working directory.
    fn locate(&self, key: &str, path: &Path) -> PathBuf {
        match self.root.place_of(key) {
            Place::File { .. } => self.folder.join(path),
            Place::Override(_) => path.to_owned(),
        }
    }
}

/// Lays `amendments` over `table`, key by key at every depth.
fn amend(table: &mut Table, amendments: Table) {
    for (key, node) in amendments {
        match (table.get_mut(&key).map(|old| &mut old.value), node) {
            (Some(Value::Table(old)), Node { value: Value::Table(new), .. }) => amend(old, new),
            (_, node) => drop(table.insert(key, node)),
        }
    }
}

fn looks_like_path(name: &str) -> bool {
    name.contains(['/', '.'])
}

fn parse_file(path: &Path) -> Result<Node, Error> {
    let text = text::read(path).map_err(|source| Error::Read { path: path.to_owned(), source })?;
    Node::parse(&path.to_string_lossy(), &text)
}
