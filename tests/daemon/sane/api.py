"""Checks of the SANE backend that scanimage cannot make. Usage: api.py CHECK

The numbers are those of the SANE standard.
"""

import ctypes
import os
import select
import sys
import threading
from ctypes import byref, c_char_p, c_int, c_void_p

import sane

GOOD, CANCELLED, DEVICE_BUSY, INVAL, EOF = 0, 2, 3, 4, 5
INEXACT, RELOAD_OPTIONS, RELOAD_PARAMS = 1, 2, 4
GET_VALUE, SET_VALUE = 0, 1

library = ctypes.CDLL("libsane.so.1")
library.sane_get_option_descriptor.restype = ctypes.POINTER(c_char_p)


class Device:
    """The first scanner, through the C interface."""

    def __init__(self):
        self.handle = c_void_p()
        assert library.sane_init(None, None) == GOOD
        assert library.sane_open(b"afescan:", byref(self.handle)) == GOOD
        count = c_int()
        assert self.call("control_option", 0, GET_VALUE, byref(count), None) == GOOD
        assert not self.call("get_option_descriptor", count)
        assert not self.call("get_option_descriptor", -1)
        self.names = [self.call("get_option_descriptor", n)[0] for n in range(count.value)]

    def call(self, function, *arguments):
        return getattr(library, "sane_" + function)(self.handle, *arguments)

    def set(self, name, value):
        """Gives the status, the info bits and the value that was taken."""
        is_text = isinstance(value, bytes)
        place = ctypes.create_string_buffer(value) if is_text else c_int(value)
        info, index = c_int(), self.names.index(name.encode())
        status = self.call("control_option", index, SET_VALUE, byref(place), byref(info))
        return status, info.value, place.value

    def read(self, size):
        buffer, length = ctypes.create_string_buffer(size), c_int(-1)
        return self.call("read", buffer, size, byref(length)), length.value

    def page_bytes(self):
        parameters = (c_int * 6)()
        assert self.call("get_parameters", parameters) == GOOD
        return parameters[2] * parameters[4]

    def read_page(self, wait=lambda: None):
        left, status = self.page_bytes(), GOOD
        while status == GOOD:
            wait()
            status, length = self.read(65521)
            left -= length
        assert (status, length, left) == (EOF, 0, 0)


def open_with_python_sane():
    sane.init()
    return sane.open(sane.get_devices()[0][0])


def python_sane_page():
    device = open_with_python_sane()
    device.resolution = 254
    device.br_y = 15
    page = device.scan()
    assert (page.mode, page.size) == ("RGB", (102, 150))
    red, green, blue = page.getpixel((10, 10))
    assert red > 2 * max(green, blue), "the chart's corner is red"


def python_sane_batch():
    device = open_with_python_sane()
    device.source = "ADF Duplex"
    device.mode = "Gray"
    assert [page.mode for page in device.multi_scan()] == ["L"] * 4


def restore_every_option():
    device = open_with_python_sane()
    restored = []
    for name, option in list(device.opt.items()):
        if name and option.is_active() and option.is_settable() and option.size:
            setattr(device, name, getattr(device, name))
            restored.append(name)
    assert {"red_gain", "blue_offset", "mode"} <= set(restored)


def option_rules():
    device = Device()
    assert device.set("resolution", 9000) == (GOOD, INEXACT | RELOAD_PARAMS, 600)
    assert device.set("depth", 13) == (GOOD, INEXACT | RELOAD_PARAMS, 16)
    assert device.set("mode", b"Lineart")[:2] == (GOOD, RELOAD_OPTIONS | RELOAD_PARAMS)
    assert device.set("depth", 8)[0] == INVAL, "it is inactive"
    assert device.set("mode", b"Sepia")[0] == INVAL
    assert device.set("red-gain", 7 << 16) == (GOOD, INEXACT, 6 << 16)
    assert device.set("red-gain", 0) == (GOOD, 0, 0)
    assert device.set("preview", 2)[0] == INVAL

    assert device.set("br-x", 2 << 16)[0] == device.set("tl-x", 5 << 16)[0] == GOOD
    assert device.call("start") == INVAL, "the edges are crossed"
    device.set("tl-x", 0)
    assert device.call("start") == GOOD
    assert device.set("resolution", 100)[0] == DEVICE_BUSY
    device.read_page()
    assert device.set("resolution", 100)[0] == GOOD


def non_blocking_read():
    device, descriptor = Device(), c_int()
    assert device.call("set_io_mode", 1) == device.read(1)[0] == INVAL
    device.set("resolution", 600)
    assert device.call("start") == device.call("set_io_mode", 1) == GOOD
    assert device.call("get_select_fd", byref(descriptor)) == GOOD

    def wait():
        assert select.select([descriptor.value], [], [], 120)[0]

    device.read_page(wait)


def cancel():
    device = Device()
    device.set("resolution", 600)
    for size in (0, 1, 100_000):
        assert device.call("start") == device.read(size)[0] == GOOD
        device.call("cancel")
        device.call("cancel")
        assert device.read(10) == (CANCELLED, 0)
    assert device.call("start") == GOOD
    device.read_page()


def cancel_start():
    device, ended = Device(), threading.Event()

    def keep_cancelling():
        while not ended.wait(0.2):
            device.call("cancel")

    threading.Thread(target=keep_cancelling, daemon=True).start()
    assert device.call("start") == CANCELLED
    ended.set()


def fork():
    device = Device()
    assert device.call("start") == GOOD
    child = os.fork()
    if child == 0:
        device.call("cancel")
        status = device.read(1)[0]
        library.sane_exit()
        os._exit(status)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == INVAL
    device.read_page()


def exit_leaves_nothing():
    def scan_and_exit():
        assert Device().call("start") == GOOD
        library.sane_exit()
        return len(os.listdir("/proc/self/fd"))

    # Each start also shows that the exit before it let go of the scanner.
    assert scan_and_exit() == scan_and_exit() == scan_and_exit()


globals()[sys.argv[1]]()
