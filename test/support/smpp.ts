/** An SMPP client whose octets are written here by hand, from SMPP 3.4 §4. */
const text = (value) => Buffer.from(`${value}\0`, 'latin1');

export function pdu(command, sequence, body = Buffer.alloc(0), status = 0) {
  const header = Buffer.alloc(16);
  [16 + body.length, command, status, sequence].forEach((one, at) =>
    header.writeUInt32BE(one, 4 * at),
  );
  return Buffer.concat([header, body]);
}

export const bindBody = (name, password) =>
  Buffer.concat([text(name), text(password), text(''), Buffer.of(0x34, 0, 0), text('')]);

export function submitBody({
  from = '12345',
  fromTon = 0,
  to,
  ton = 1,
  npi = 1,
  esm = 0,
  schedule = '',
  validity = '',
  receipt = 0,
  coding = 0,
  message = 'hello',
  options = {},
}) {
  const octets = Buffer.from(message);
  return Buffer.concat([
    ...[text(''), Buffer.of(fromTon, 1), text(from), Buffer.of(ton, npi), text(to)],
    ...[Buffer.of(esm, 0, 0), text(schedule), text(validity)],
    ...[Buffer.of(receipt, 0, coding, 0, octets.length), octets],
    ...Object.entries(options).flatMap(([tag, value]) => [
      Buffer.of(tag >> 8, tag, value.length >> 8, value.length),
      Buffer.from(value),
    ]),
  ]);
}

function deliverSmIn(body) {
  const [head, fromTon, fromNpi, from, to, esm, coding] =
    /^\0(.)(.)([^\0]*)\0..([^\0]*)\0(.)..\0\0..(.)./s.exec(body.toString('latin1'));
  const end = head.length + 1 + body[head.length];
  const [numbers, message] = [
    [fromTon, fromNpi, esm, coding].map((one) => one.charCodeAt(0)),
    body.subarray(head.length + 1, end),
  ];
  const [, id, stat] = /^id:(\d+) .* stat:(\w+)/.exec(message) ?? [];
  return {
    from,
    to,
    fromTon: numbers[0],
    fromNpi: numbers[1],
    esm: numbers[2],
    coding: numbers[3],
    message,
    options: body.subarray(end),
    id,
    stat,
  };
}

export class SmppClient {
  responses = [];
  delivered = [];
  alerts = [];
  /** The command_status of its answer to each deliver_sm. Undefined means silence. */
  answer = 0;
  sequence = 0;
  rest = Buffer.alloc(0);

  constructor(connection, tick) {
    Object.assign(this, { connection, tick });
    connection.receive({
      data: (octets) => this.receive(octets),
      closed: () => (this.isClosed = true),
    });
  }

  receive(octets) {
    this.rest = Buffer.concat([this.rest, octets]);
    while (this.rest.length >= 16 && this.rest.length >= this.rest.readUInt32BE(0)) {
      const [length, command, status, sequence] = [0, 4, 8, 12].map((at) =>
        this.rest.readUInt32BE(at),
      );
      const body = this.rest.subarray(16, length);
      this.rest = this.rest.subarray(length);
      if (command === 0x102) this.alerts.push(body.toString('latin1'));
      else if (command !== 5)
        this.responses.push({ command, status, sequence, id: body.toString().split('\0')[0] });
      if (command !== 5) continue;
      this.delivered.push(deliverSmIn(body));
      if (this.answer !== undefined)
        this.connection.send(pdu(0x80000005, sequence, text(''), this.answer));
    }
  }

  send(command, body) {
    this.connection.send(pdu(command, ++this.sequence, body));
    return this.sequence;
  }

  async ask(command, body, wait = 0) {
    const sequence = this.send(command, body);
    await this.tick(wait);
    return this.responses.find((one) => one.sequence === sequence);
  }

  bind = (name, password, command = 9, wait = 0) =>
    this.ask(command, bindBody(name, password), wait);
  submit = (fields, wait = 0) => this.ask(4, submitBody(fields), wait);
  take = () => this.delivered.splice(0);
}
