import { SocketAddress } from 'node:net';
import ipaddr from 'ipaddr.js';

/** Returns the 4 or 16 octets of a valid IPv4 or IPv6 address. */
export const encodeIpAddress = (address: string): Buffer =>
  Buffer.from(ipaddr.parse(address).toByteArray());

/** Returns the text that Wireshark shows for 4 or 16 octets. */
export function decodeIpAddress(octets: Buffer): string {
  if (octets.length === 4) return octets.join('.');
  const address = octets.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  return new SocketAddress({ address, family: 'ipv6' }).address;
}
