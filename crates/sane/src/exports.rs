//! The C interface. The SANE standard says what each pointer must be valid for.

#![expect(unsafe_code, reason = "this is the boundary to C")]

use std::ffi::{CStr, c_char, c_void};
use std::panic::{self, AssertUnwindSafe};
use std::{ptr, slice};

use crate::abi::{self, Descriptor, DeviceEntry, Parameters, Pointer, ValueType, Word, action};
use crate::device::Device;
use crate::registry::{self, Handle, with_device};
use crate::status::{self, Result, Status};

/// Exports each function as `sane_afescan_NAME`, which SANE's loader looks for, and as `sane_NAME`,
/// for a frontend that links to the backend itself.
macro_rules! export {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? $body:block)+) => {$(
        #[unsafe(export_name = concat!("sane_afescan_", stringify!($name)))]
        unsafe extern "C" fn $name($($argument: $type),*) $(-> $result)? $body

        const _: () = {
            #[unsafe(export_name = concat!("sane_", stringify!($name)))]
            unsafe extern "C" fn plain($($argument: $type),*) $(-> $result)? {
                // SAFETY: both names have the same contract.
                unsafe { $name($($argument),*) }
            }
        };
    )+};
}

export! {
    fn init(version: Option<&mut Word>, _authorize: *const c_void) -> Word {
        // A backend never prints. The hook is this library's own, not the frontend's.
        panic::set_hook(Box::new(|_| {}));
        version.into_iter().for_each(|version| *version = abi::VERSION);
        status::GOOD
    }

    fn exit() {
        guarded(|| {
            registry::close(|_| true);
            registry::forget_devices();
            Ok(())
        });
    }

    fn get_devices(list: Option<&mut *const Pointer<DeviceEntry>>, _local_only: Word) -> Word {
        answer(list, || Ok(registry::list_devices()))
    }

    fn open(name: *const c_char, handle: Option<&mut *const Handle>) -> Word {
        // SAFETY: a name is a C string.
        let name = if name.is_null() { c"" } else { unsafe { CStr::from_ptr(name) } };
        answer(handle, || registry::open(&name.to_string_lossy()))
    }

    fn close(handle: *const Handle) {
        guarded(|| {
            registry::close(|open| open == handle);
            Ok(())
        });
    }

    fn get_option_descriptor(handle: *const Handle, index: Word) -> *const Descriptor {
        let mut descriptor = ptr::null();
        let find = |device: &mut Device| device.options.descriptor(index as usize).map(ptr::from_ref);
        answer(Some(&mut descriptor), || with_device(handle, find));
        descriptor
    }

    fn control_option(
        handle: *const Handle, index: Word, action: Word, value: *mut c_void, info: Option<&mut Word>
    ) -> Word {
        let mut unwanted = 0;
        let info = info.unwrap_or(&mut unwanted);
        *info = 0;
        // SAFETY: the caller vouches for `value`.
        let control = |device: &mut _| unsafe { control(device, index as usize, action, value) };
        answer(Some(info), || with_device(handle, control))
    }

    fn get_parameters(handle: *const Handle, parameters: Option<&mut Parameters>) -> Word {
        answer(parameters, || with_device(handle, |device| Ok((&device.page()).into())))
    }

    fn start(handle: *const Handle) -> Word {
        guarded(|| with_device(handle, Device::start))
    }

    fn read(handle: *const Handle, data: *mut u8, room: Word, length: Option<&mut Word>) -> Word {
        let Some(length) = length else { return Status::Invalid as Word };
        *length = 0;
        let (Ok(room), false) = (usize::try_from(room), data.is_null()) else {
            return Status::Invalid as Word;
        };
        // SAFETY: the frontend gives that much room, and only the kernel writes to it.
        let buffer = unsafe { slice::from_raw_parts_mut(data, room) };
        answer(Some(length), || with_device(handle, |device| Ok(device.read(buffer)? as Word)))
    }

    fn cancel(handle: Option<&Handle>) {
        // In a signal handler the list of handles cannot be locked, so the pointer is trusted.
        handle.into_iter().for_each(Handle::cancel);
    }

    fn set_io_mode(handle: *const Handle, non_blocking: Word) -> Word {
        guarded(|| with_device(handle, |device| device.batch()?.set_blocking(non_blocking == 0)))
    }

    fn get_select_fd(handle: *const Handle, descriptor: Option<&mut Word>) -> Word {
        answer(descriptor, || with_device(handle, |device| device.batch()?.select_fd()))
    }

    fn strstatus(status: Word) -> *const c_char {
        status::describe(status).as_ptr()
    }
}

/// The status of `work`. No panic crosses into C.
fn guarded(work: impl FnOnce() -> Result<()>) -> Word {
    match panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(Status::IoError)) {
        Ok(()) => status::GOOD,
        Err(status) => status as Word,
    }
}

/// As [`guarded`], and leaves the result in `place`.
fn answer<T>(place: Option<&mut T>, work: impl FnOnce() -> Result<T>) -> Word {
    guarded(|| {
        let place = place.ok_or(Status::Invalid)?;
        work().map(|result| *place = result)
    })
}

/// Gets or sets an option, and gives the `info` bits.
///
/// # Safety
///
/// `value` is null or has the option's size. A string that is set may end sooner, at its zero.
unsafe fn control(
    device: &mut Device,
    index: usize,
    action: Word,
    value: *mut c_void,
) -> Result<Word> {
    let &Descriptor { value_type, size, .. } = device.options.descriptor(index)?;
    match (action, value_type) {
        (action::SET_AUTO, _) => device.set_auto(index),
        (action::SET_VALUE, ValueType::Button) => device.set(index, &mut []),
        _ if value.is_null() => Err(Status::Invalid),
        (action::GET_VALUE, ValueType::String) => {
            let name = device.options.name_of(index, &device.get(index)?)?.to_bytes_with_nul();
            // SAFETY: the option's size is that of its longest name.
            unsafe { ptr::copy_nonoverlapping(name.as_ptr(), value.cast(), name.len()) };
            Ok(0)
        }
        (action::GET_VALUE, _) => {
            let words = device.get(index)?;
            // SAFETY: the option's size is that of its words.
            unsafe { ptr::copy_nonoverlapping(words.as_ptr(), value.cast(), words.len()) };
            Ok(0)
        }
        (action::SET_VALUE, ValueType::String) => {
            // SAFETY: the value is a C string. It is only read, as it may be short or constant.
            let given = unsafe { CStr::from_ptr(value.cast()) };
            let mut choice = [device.options.choose(index, given)?];
            let is_exact = device.options.name_of(index, &choice)? == given;
            Ok(device.set(index, &mut choice)? | if is_exact { 0 } else { abi::info::INEXACT })
        }
        (action::SET_VALUE, _) => {
            let count = size as usize / size_of::<Word>();
            // SAFETY: the value has the option's size.
            device.set(index, unsafe { slice::from_raw_parts_mut(value.cast(), count) })
        }
        _ => Err(Status::Invalid),
    }
}
