/** Reads text that consists only of hex, either plain or as a dump with offsets. */

/**
 * Matches an offset, followed by single octets (Wireshark, text2pcap, od) or by a colon and groups of octets.
 */
const DUMP_LINE =
  /^\s*(?:[IO]\s+)?(?:0x)?([\da-f]{4,8})(?:(:)\s+(?=[\da-f]{2})|\s+(?=[\da-f]{2}(?:\s|$)))(.*)$/i;

/** Matches a dump line that may follow a log prefix, and may have a shorter offset or an address as in gdb. */
const LOGGED_DUMP_LINE =
  /(?:^|\s)(?:0x)?([\da-f]{2,16})(?: <[^<>]{1,200}>)?(?:(:)\s{1,8}(?=[\da-f]{2})|\s{1,8}(?=[\da-f]{2}(?:\s|$)))(.*)$/i;

/** Matches the default output of hexdump: 16-bit words whose octets are swapped. */
const WORDS_LINE = /^[\da-f]{7}((?: [\da-f]{4})*) *$/i;

/**
 * Returns the possible ways to split the lines into packets, the likeliest first, or a string that says why
 * there is none.
 */
export function packetsInHex(written: readonly string[]): Buffer[][] | string {
  // Some logs draw a table around a dump.
  const lines = written.map((line) => line.replace(/^\s*\|([\da-f]{8})\|(.*?)\|.*/i, '$1 $2'));
  const first = DUMP_LINE.exec(lines.find((line) => DUMP_LINE.test(line)) ?? '');
  if (first && parseInt(first[1] ?? '', 16) === 0) return [readDump(lines, DUMP_LINE)];
  if (lines[0]?.startsWith('0000000 ') && WORDS_LINE.test(lines[0])) {
    const words = lines.map((line) => WORDS_LINE.exec(line)?.[1] ?? '').join('');
    const length = parseInt(lines.findLast(Boolean) ?? '', 16);
    return [[Buffer.from(words.replaceAll(' ', ''), 'hex').swap16().subarray(0, length)]];
  }

  // A long message may have been wrapped, or each line may be a message.
  const cleaned = lines.map(digitsOf);
  const other = cleaned.findIndex((digits) => /[^\da-f]/i.test(digits));
  if (other >= 0)
    return `it is neither pcap, pcapng nor hex: line ${other + 1} has other characters, and no message was found among them`;
  const paragraphs = cleaned
    .join('\n')
    .split(/\n{2,}/)
    .map((paragraph) => paragraph.replaceAll('\n', ''));
  const ways = [paragraphs, cleaned]
    .map((packets) => packets.filter(Boolean))
    .filter((packets) => packets.length > 0 && packets.every(({ length }) => length % 2 === 0));
  if (ways.length === 0)
    return cleaned.some(Boolean)
      ? 'the hex has an odd number of digits; is it cut short?'
      : 'it is empty';
  return ways.map((packets) => packets.map((digits) => Buffer.from(digits, 'hex')));
}

function digitsOf(line: string): string {
  return line
    .replace(/(#|\/\/|\/\*).*/, '')
    .replace(/(?:0x|\\x)([\da-f])(?![\da-f])/gi, '0$1')
    .replace(/0x|\\x|[\s:,;"'{}[\]\\-]/gi, '');
}

export function dumpsInProse(text: string): Buffer[] {
  return readDump(text.replace(/\b0x(?=[\da-f]{2}\b)/gi, '').split('\n'), LOGGED_DUMP_LINE);
}

function readDump(lines: readonly string[], pattern: RegExp): Buffer[] {
  const packets: number[][] = [];
  let packet: number[] = [];
  let isDerived = false;
  let [start, last] = [0, Infinity];
  for (const line of lines) {
    const [, offsetText, colon, rest = ''] = pattern.exec(line) ?? [];
    if (offsetText === undefined) {
      // After a frame, Wireshark also dumps what it has reassembled from it.
      if (/\(\d+ bytes?\):/.test(line)) isDerived = !/^(Frame|Packet)/.test(line);
      continue;
    }
    const offset = parseInt(offsetText.slice(-8), 16);
    if (offset <= last || offset - start > 2 * packet.length) {
      [packet, start] = [[], offset];
      if (!isDerived) packets.push(packet);
      isDerived = false;
    }
    last = offset;
    // The ASCII column can look like hex, so the previous line's data is truncated at this line's offset.
    packet.length = Math.min(packet.length, offset - start);
    const [column = ''] = rest.split(
      colon && !/^\S\S /.test(rest) ? /\s{2,}/ : /\s{3,}| {2}(?=\S{3})/,
    );
    const groups = /^(?:(?:[\da-f]{2})+(?:\s+|$))*/i.exec(column)?.[0] ?? '';
    for (const octet of Buffer.from(groups.replace(/\s/g, ''), 'hex')) packet.push(octet);
  }
  return packets.map((octets) => Buffer.from(octets));
}
