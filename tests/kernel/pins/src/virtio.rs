//! A virtio GPIO device (virtio 1.2, section 5.18) over vhost-user, with no interrupts.

use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use vhost::vhost_user::message::{VhostUserProtocolFeatures, VhostUserVirtioFeatures};
use vhost_user_backend::{VhostUserBackendMut, VhostUserDaemon, VringMutex, VringT};
use virtio_queue::QueueT;
use vm_memory::{GuestAddressSpace, GuestMemoryAtomic, GuestMemoryMmap};
use vmm_sys_util::epoll::EventSet;
use vmm_sys_util::event::{
    EventConsumer, EventFlag, EventNotifier, new_event_consumer_and_notifier,
};

use crate::bench::{Bench, Direction};
use crate::{Error, Result};

const VIRTIO_F_VERSION_1: u64 = 1 << 32;

const GET_NAMES: u16 = 1;
const GET_DIRECTION: u16 = 2;
const SET_DIRECTION: u16 = 3;
const GET_VALUE: u16 = 4;
const SET_VALUE: u16 = 5;

const STATUS_OK: u8 = 0;
const STATUS_ERROR: u8 = 1;

/// By their numbers in a message.
const DIRECTIONS: [Direction; 3] = [Direction::Unused, Direction::Output, Direction::Input];

type Memory = GuestMemoryAtomic<GuestMemoryMmap>;

struct Device {
    bench: Bench,
    memory: Memory,
}

/// Serves one guest until it goes, and gives the bench's findings.
pub fn serve(bench: Bench, socket: &Path) -> Result<Vec<String>> {
    let memory = Memory::new(GuestMemoryMmap::new());
    let device = Arc::new(Mutex::new(Device { bench, memory: memory.clone() }));
    VhostUserDaemon::new("pins".to_owned(), Arc::clone(&device), memory)
        .and_then(|mut daemon| daemon.serve(socket))
        .map_err(Error::Vhost)?;
    let device = device.lock().unwrap_or_else(PoisonError::into_inner);
    Ok(device.bench.findings())
}

impl Device {
    fn names(&self) -> Vec<u8> {
        self.bench.names().flat_map(|name| name.bytes().chain([0])).collect()
    }

    /// What follows the status in the response, or `None` to refuse the request.
    fn answer(&mut self, request: [u8; 8]) -> Option<Vec<u8>> {
        let field = |at: usize| u16::from_le_bytes([request[at], request[at + 1]]);
        let (line, value) = (usize::from(field(2)), usize::from(field(4)));
        let byte = match field(0) {
            GET_NAMES => return Some(self.names()),
            GET_DIRECTION => {
                let direction = self.bench.direction(line)?;
                DIRECTIONS.iter().position(|&known| known == direction)? as u8
            }
            SET_DIRECTION => self.bench.set_direction(line, *DIRECTIONS.get(value)?).map(|()| 0)?,
            GET_VALUE => self.bench.level(line)?.into(),
            SET_VALUE => self.bench.set_level(line, value != 0).map(|()| 0)?,
            _ => return None,
        };
        Some(vec![byte])
    }
}

impl VhostUserBackendMut for Device {
    type Bitmap = ();
    type Vring = VringMutex;

    /// QEMU sets up the queue for interrupts even though they are not offered.
    fn num_queues(&self) -> usize {
        2
    }

    fn max_queue_size(&self) -> usize {
        1024
    }

    fn features(&self) -> u64 {
        VIRTIO_F_VERSION_1 | VhostUserVirtioFeatures::PROTOCOL_FEATURES.bits()
    }

    fn protocol_features(&self) -> VhostUserProtocolFeatures {
        VhostUserProtocolFeatures::MQ | VhostUserProtocolFeatures::CONFIG
    }

    fn set_event_idx(&mut self, _: bool) {}

    fn get_config(&self, offset: u32, size: u32) -> Vec<u8> {
        // The count of lines has 16 bits, and 16 of padding.
        let fields = [self.bench.names().count(), self.names().len()];
        let bytes = fields.into_iter().flat_map(|field| (field as u32).to_le_bytes());
        bytes.skip(offset as usize).take(size as usize).collect()
    }

    fn update_memory(&mut self, memory: Memory) -> io::Result<()> {
        self.memory = memory;
        Ok(())
    }

    fn exit_event(&self, _: usize) -> Option<(EventConsumer, EventNotifier)> {
        new_event_consumer_and_notifier(EventFlag::NONBLOCK).ok()
    }

    fn handle_event(
        &mut self,
        _: u16,
        _: EventSet,
        rings: &[VringMutex],
        _: usize,
    ) -> io::Result<()> {
        let memory = self.memory.memory();
        let mut requests = rings[0].get_mut();
        while let Some(chain) = requests.get_queue_mut().pop_descriptor_chain(memory.clone()) {
            let head = chain.head_index();
            let mut request = [0; 8];
            chain.clone().reader(&memory).map_err(io::Error::other)?.read_exact(&mut request)?;
            let response = match self.answer(request) {
                Some(answer) => [vec![STATUS_OK], answer].concat(),
                None => vec![STATUS_ERROR, 0],
            };
            chain.writer(&memory).map_err(io::Error::other)?.write_all(&response)?;
            requests.add_used(head, response.len() as u32).map_err(io::Error::other)?;
        }
        requests.signal_used_queue()
    }
}
