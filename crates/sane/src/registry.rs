//! What the backend keeps for its frontend: the list of devices, and the open handles.

use std::ffi::{CStr, CString};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{mem, process, ptr};

use afescan_client::{ScannerInfo, Source};

use crate::abi::{DeviceEntry, Pointer, pointer};
use crate::cancel::Cancel;
use crate::device::{self, Device};
use crate::link::Link;
use crate::options::c_string;
use crate::status::{Result, Status};

static HANDLES: Mutex<Vec<Arc<Handle>>> = Mutex::new(Vec::new());
static LISTING: Mutex<Option<Listing>> = Mutex::new(None);

/// What a `SANE_Handle` points to.
pub struct Handle {
    /// The process that opened it. A child of a fork has the memory, but not the thread.
    process: u32,
    cancel: Arc<Cancel>,
    device: Mutex<Device>,
}

impl Handle {
    /// Safe in a signal handler.
    pub fn cancel(&self) {
        if self.is_ours() {
            self.cancel.request();
        }
    }

    fn is_ours(&self) -> bool {
        self.process == process::id()
    }
}

pub fn open(name: &str) -> Result<*const Handle> {
    let cancel = Arc::new(Cancel::new()?);
    let device = Mutex::new(Device::open(name, Arc::clone(&cancel))?);
    let handle = Arc::new(Handle { process: process::id(), cancel, device });
    let address = Arc::as_ptr(&handle);
    lock(&HANDLES).push(handle);
    Ok(address)
}

/// Runs `work` on the device of the handle at `address`, if that is open.
pub fn with_device<T>(
    address: *const Handle,
    work: impl FnOnce(&mut Device) -> Result<T>,
) -> Result<T> {
    let found = lock(&HANDLES).iter().find(|open| Arc::as_ptr(open) == address).cloned();
    let handle = found.filter(|handle| handle.is_ours()).ok_or(Status::Invalid)?;
    work(&mut lock(&handle.device))
}

/// Closes the handles that `is_chosen` picks.
pub fn close(is_chosen: impl Fn(*const Handle) -> bool) {
    let chosen = |handle: &mut Arc<Handle>| is_chosen(Arc::as_ptr(handle));
    let closed: Vec<_> = lock(&HANDLES).extract_if(.., chosen).collect();
    closed.into_iter().filter(|handle| !handle.is_ours()).for_each(mem::forget);
}

/// The strings, the entries that point to them, and the list that points to those.
struct Listing {
    _texts: Vec<[CString; 2]>,
    _entries: Vec<DeviceEntry>,
    list: Vec<Pointer<DeviceEntry>>,
}

/// The daemon's scanners, or none if it cannot be asked. The list ends with a null pointer, and
/// lasts until the next one is made.
pub fn list_devices() -> *const Pointer<DeviceEntry> {
    let scanners = Link::connect().and_then(|(link, client)| link.call(client.scanners()));
    let scanners = device::usable(scanners.unwrap_or_default());
    let texts: Vec<_> =
        scanners.iter().map(|it| [c_string(&it.name), c_string(&model(it))]).collect();
    let entry = |([name, model], scanner): (&[CString; 2], _)| DeviceEntry {
        name: pointer(name.as_ptr()),
        vendor: pointer(c"afescan".as_ptr()),
        model: pointer(model.as_ptr()),
        kind: pointer(kind(scanner).as_ptr()),
    };
    let entries: Vec<_> = texts.iter().zip(&scanners).map(entry).collect();
    let list = entries.iter().map(ptr::from_ref).chain([ptr::null()]).map(pointer).collect();
    lock(&LISTING).insert(Listing { _texts: texts, _entries: entries, list }).list.as_ptr()
}

pub fn forget_devices() {
    *lock(&LISTING) = None;
}

fn model(scanner: &ScannerInfo) -> String {
    format!("{} ({})", scanner.name, scanner.chip.to_uppercase())
}

/// One of the standard's device types.
fn kind(scanner: &ScannerInfo) -> &'static CStr {
    match scanner.capabilities.sources.first() {
        Some(Source::Flatbed) => c"flatbed scanner",
        _ => c"sheetfed scanner",
    }
}

/// A panic has been reported as a failed call already, and is no reason to fail the next.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
