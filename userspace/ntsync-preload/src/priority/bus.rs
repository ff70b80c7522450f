// SPDX-License-Identifier: MIT OR Apache-2.0

//! Method calls on D-Bus, one at a time.
//!
//! It speaks the protocol itself. A process cannot exit while it loads a library such as libdbus,
//! and wineserver kills one that is slow to exit. A crate for D-Bus would slow every process's start.

use std::env;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStringExt;

use rustix::io::retry_on_intr;
use rustix::net::{self, AddressFamily, SendFlags, SocketAddrUnix, SocketFlags, SocketType};

const LITTLE_ENDIAN: u8 = b'l';
const VERSION: u8 = 1;

// The kinds of message.
const CALL: u8 = 1;
const RETURN: u8 = 2;
const ERROR: u8 = 3;

// The fields of a header.
const PATH: u8 = 1;
const INTERFACE: u8 = 2;
const MEMBER: u8 = 3;
const DESTINATION: u8 = 6;
const SIGNATURE: u8 = 8;

// The fixed start of a header, and the offsets of the two lengths in it.
const HEAD: usize = 16;
const BODY_LENGTH: usize = 4;
const FIELDS_LENGTH: usize = 12;

const BUS_ITSELF: [&str; 3] = [
    "org.freedesktop.DBus",
    "/org/freedesktop/DBus",
    "org.freedesktop.DBus",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bus {
    Session,
    System,
}

impl Bus {
    fn sockets(self) -> Vec<SocketAddrUnix> {
        let (variable, folder, file) = match self {
            Self::Session => (
                "DBUS_SESSION_BUS_ADDRESS",
                env::var_os("XDG_RUNTIME_DIR"),
                "/bus",
            ),
            Self::System => (
                "DBUS_SYSTEM_BUS_ADDRESS",
                Some("/run/dbus".into()),
                "/system_bus_socket",
            ),
        };
        if let Ok(addresses) = env::var(variable) {
            return addresses.split(';').filter_map(socket_at).collect();
        }
        let usual = folder.map(|it| [it.into_vec(), file.into()].concat());
        Vec::from_iter(usual.and_then(|path| SocketAddrUnix::new(path).ok()))
    }
}

/// Reads an address such as `unix:path=/run/my%20bus,guid=0f`.
fn socket_at(address: &str) -> Option<SocketAddrUnix> {
    address.strip_prefix("unix:")?.split(',').find_map(|pair| {
        let (key, value) = pair.split_once('=')?;
        let mut parts = value.split('%');
        let mut name = Vec::from(parts.next()?);
        for part in parts {
            let (digits, rest) = part.split_at_checked(2)?;
            name.push(u8::from_str_radix(digits, 16).ok()?);
            name.extend(rest.bytes());
        }
        match key {
            "path" => SocketAddrUnix::new(name).ok(),
            "abstract" => SocketAddrUnix::new_abstract_name(&name).ok(),
            _ => None,
        }
    })
}

pub struct Service {
    pub bus: Bus,
    pub name: &'static str,
    pub path: &'static str,
    pub interface: &'static str,
}

#[derive(Clone, Copy)]
pub enum Value<'a> {
    U32(u32),
    U64(u64),
    Text(&'a str),
    Path(&'a str),
    Signature(&'a [u8]),
}

impl Value<'_> {
    fn code(self) -> u8 {
        match self {
            Self::U32(_) => b'u',
            Self::U64(_) => b't',
            Self::Text(_) => b's',
            Self::Path(_) => b'o',
            Self::Signature(_) => b'g',
        }
    }

    fn append_to(self, message: &mut Vec<u8>) {
        let mut number = |bytes: &[u8]| {
            align(message, bytes.len());
            message.extend(bytes);
        };
        match self {
            Self::U32(value) => number(&value.to_le_bytes()),
            Self::U64(value) => number(&value.to_le_bytes()),
            Self::Text(text) | Self::Path(text) => {
                number(&(text.len() as u32).to_le_bytes());
                message.extend(text.bytes().chain([0]));
            }
            Self::Signature(codes) => message.extend([&[codes.len() as u8], codes, &[0]].concat()),
        }
    }
}

fn align(message: &mut Vec<u8>, size: usize) {
    message.resize(message.len().next_multiple_of(size), 0);
}

/// `target` is a name, a path and an interface.
fn method_call(serial: u32, target: [&str; 3], method: &str, arguments: &[Value<'_>]) -> Vec<u8> {
    let codes = Vec::from_iter(arguments.iter().map(|it| it.code()));
    let (mut fields, mut body) = (Vec::new(), Vec::new());
    for (field, value) in [
        (DESTINATION, Value::Text(target[0])),
        (PATH, Value::Path(target[1])),
        (INTERFACE, Value::Text(target[2])),
        (MEMBER, Value::Text(method)),
        (SIGNATURE, Value::Signature(&codes)),
    ] {
        align(&mut fields, 8);
        fields.push(field);
        Value::Signature(&[value.code()]).append_to(&mut fields);
        value.append_to(&mut fields);
    }
    arguments.iter().for_each(|it| it.append_to(&mut body));
    let mut message = vec![LITTLE_ENDIAN, CALL, 0, VERSION];
    for word in [body.len() as u32, serial, fields.len() as u32] {
        Value::U32(word).append_to(&mut message);
    }
    message.extend(fields);
    align(&mut message, 8);
    message.extend(body);
    message
}

/// A connection to one service. It stays open until the process ends.
pub struct Connection {
    socket: OwnedFd,
    serial: u32,
    service: &'static Service,
}

impl Connection {
    pub fn open(service: &'static Service) -> Option<Self> {
        let socket = service.bus.sockets().iter().find_map(|address| {
            let (family, kind) = (AddressFamily::UNIX, SocketType::STREAM);
            let socket = net::socket_with(family, kind, SocketFlags::CLOEXEC, None).ok()?;
            net::connect(&socket, address).ok().map(|()| socket)
        })?;
        let mut connection = Self {
            socket,
            serial: 0,
            service,
        };
        // With no user named the bus asks the kernel, which is right in a user namespace too.
        connection.converse(b"\0AUTH EXTERNAL\r\n", b"DATA")?;
        connection.converse(b"DATA\r\n", b"OK ")?;
        connection.send(b"BEGIN\r\n")?;
        connection.exchange(BUS_ITSELF, "Hello", &[])?;
        Some(connection)
    }

    /// Returns whether the method succeeded.
    pub fn call(&mut self, method: &str, arguments: &[Value<'_>]) -> bool {
        let target = [self.service.name, self.service.path, self.service.interface];
        self.exchange(target, method, arguments).is_some()
    }

    /// A property whose value is a signed integer.
    pub fn property(&mut self, name: &str) -> Option<i64> {
        let service = self.service;
        let target = [
            service.name,
            service.path,
            "org.freedesktop.DBus.Properties",
        ];
        let arguments = [service.interface, name].map(Value::Text);
        match self.exchange(target, "Get", &arguments)?.as_slice() {
            [1, b'i', 0, 0, value @ ..] => Some(i32::from_le_bytes(value.try_into().ok()?).into()),
            [1, b'x', 0, 0, 0, 0, 0, 0, value @ ..] => {
                value.try_into().ok().map(i64::from_le_bytes)
            }
            _ => None,
        }
    }

    /// Returns the body of the reply. No call is given up, so the next reply is this one's.
    fn exchange(
        &mut self,
        target: [&str; 3],
        method: &str,
        arguments: &[Value<'_>],
    ) -> Option<Vec<u8>> {
        self.serial = self.serial.checked_add(1)?;
        self.send(&method_call(self.serial, target, method, arguments))?;
        loop {
            let head = self.receive(HEAD)?;
            let length = |offset: usize| {
                let bytes = *head[offset..].first_chunk()?;
                Some(match head[0] {
                    LITTLE_ENDIAN => u32::from_le_bytes(bytes),
                    _ => u32::from_be_bytes(bytes),
                } as usize)
            };
            self.receive(length(FIELDS_LENGTH)?.next_multiple_of(8))?;
            let body = self.receive(length(BODY_LENGTH)?)?;
            match head[1] {
                RETURN if head[0] == LITTLE_ENDIAN => return Some(body),
                RETURN | ERROR => return None,
                _ => {}
            }
        }
    }

    /// Sends a line, and checks how the answer starts.
    fn converse(&self, line: &[u8], expected: &[u8]) -> Option<()> {
        self.send(line)?;
        let mut answer = Vec::new();
        while !answer.ends_with(b"\n") {
            answer.extend(self.receive(1)?);
        }
        answer.starts_with(expected).then_some(())
    }

    fn send(&self, mut bytes: &[u8]) -> Option<()> {
        while !bytes.is_empty() {
            let sent = retry_on_intr(|| net::send(&self.socket, bytes, SendFlags::NOSIGNAL));
            bytes = &bytes[sent.ok()?..];
        }
        Some(())
    }

    fn receive(&self, length: usize) -> Option<Vec<u8>> {
        let (mut bytes, mut buffer) = (Vec::new(), [0; 256]);
        while bytes.len() < length {
            let wanted = buffer.len().min(length - bytes.len());
            let count = retry_on_intr(|| rustix::io::read(&self.socket, &mut buffer[..wanted]));
            bytes.extend(&buffer[..count.ok().filter(|&it| it != 0)?]);
        }
        Some(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_names_a_path_or_an_abstract_socket() {
        let path = SocketAddrUnix::new("/a b/bus").ok();
        assert_eq!(socket_at("unix:guid=0f,path=/a%20b/bus"), path);
        let name = SocketAddrUnix::new_abstract_name(b"/tmp/x").ok();
        assert_eq!(socket_at("unix:abstract=/tmp/x,guid=0f"), name);
        for address in ["", "autolaunch:", "unix:path", "unix:path=/a%2"] {
            assert_eq!(socket_at(address), None);
        }
    }
}
