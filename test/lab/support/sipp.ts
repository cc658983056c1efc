/**
 * SIPp, as the trunk and as osmo-sip-connector. As the connector it sends what that program's source
 * does: the numbers in From and To, a Contact without a user, and a Reason with each refusal.
 */
import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { until } from './wait.js';

/** The addresses at the top of deploy/kamailio/kamailio.cfg. */
export const PBX = '192.0.2.12';
export const CONNECTOR = '192.0.2.11';
export const TRUNK = '198.51.100.20';

const SDP = `Content-Type: application/sdp
Content-Length: [len]

v=0
o=Osmocom 0 0 IN IP4 [local_ip]
s=GSM Call
c=IN IP4 [local_ip]
t=0 0
m=audio 16000 RTP/AVP 3
a=rtpmap:3 GSM/8000`;
const EMPTY = 'Content-Length: 0';
const VIA = 'Via: SIP/2.0/UDP [local_ip]:[local_port];branch=';
const CONTACT = 'Contact: <sip:[local_ip]:[local_port]>';
const PHRASES = {
  100: 'Trying',
  180: 'Ringing',
  200: 'OK',
  480: 'Temporarily Unavailable',
  486: 'Busy Here',
  502: 'Bad Gateway',
};
/** The connector's status for each of the MSC's causes. */
export const STATUS_OF_CAUSE = { 17: 486, 18: 480, 27: 502 };

const send = (...lines) =>
  `<send><![CDATA[\n${lines.flat().filter(Boolean).join('\n')}\n\n]]></send>`;
const keep = (name, header) =>
  `<ereg regexp="[^ ].*" search_in="hdr" header="${header}:" check_it="true" assign_to="${name}"/>`;
const PROVISIONAL = [100, 100, 180, 180]
  .map((status) => `<recv response="${status}" optional="true"/>`)
  .join('');
const answer = (status, ...more) =>
  send(
    `SIP/2.0 ${status} ${PHRASES[status] ?? 'Other'}`,
    '[last_Via:]',
    '[last_From:]',
    '[last_Call-ID:]',
    '[last_CSeq:]',
    more,
  );

/** The steps of the party that calls. Each gives the XML of a scenario. */
export class Caller {
  sequence = 1;

  constructor(from, to, headers = []) {
    Object.assign(this, {
      headers,
      uri: `sip:${to}@${PBX}:5060`,
      from: `<sip:${from}@[local_ip]:[local_port]>`,
    });
  }

  request(method, uri, branch, to, ...rest) {
    const common = [
      `From: ${this.from};tag=caller`,
      to,
      'Call-ID: [call_id]',
      `CSeq: ${this.sequence} ${method}`,
    ];
    return send(
      `${method} ${uri} SIP/2.0`,
      `${VIA}z9hG4bK[pid]${branch}`,
      'Max-Forwards: 70',
      common,
      ...rest,
    );
  }

  invite = () =>
    this.request('INVITE', this.uri, 'invite', `To: <${this.uri}>`, CONTACT, this.headers, SDP);

  isRefused = (status, provisional = PROVISIONAL) =>
    `${provisional}<recv response="${status}"/>${this.request('ACK', this.uri, 'invite', '[last_To:]', EMPTY)}`;

  isAnswered = (provisional = PROVISIONAL) =>
    `${provisional}<recv response="200" rrs="true"><action>${keep('callee', 'To')}</action></recv>${this.within('ACK')}`;

  within(method, body = EMPTY) {
    if (method !== 'ACK') this.sequence++;
    return this.request(
      method,
      '[next_url]',
      `${method}${this.sequence}`,
      'To: [$callee]',
      '[routes]',
      CONTACT,
      body,
    );
  }

  holds = () =>
    `${this.within('INVITE', SDP)}<recv response="100" optional="true"/><recv response="200"/>${this.within('ACK')}`;

  hangsUp = () => `${this.within('BYE')}<recv response="200"/>`;

  isHungUpOn = () => `<recv request="BYE"/>${answer(200, '[last_To:]', EMPTY)}`;

  givesUp = () =>
    `${'<recv response="100" optional="true"/>'.repeat(2)}<recv response="180"/>` +
    `${this.request('CANCEL', this.uri, 'invite', `To: <${this.uri}>`, EMPTY)}<recv response="200"/>${this.isRefused(487, '')}`;
}

const TO = '[last_To:];tag=callee[pid]';
const VIAS =
  '<ereg regexp="Via:[[:print:]]*[[:space:]]+Via:[[:print:]]*" search_in="msg" check_it="true" assign_to="vias"/>';

/** The steps of the party that is called. */
export const callee = {
  isCalled: (...actions) =>
    `<recv request="INVITE" rrs="true">${actions.length > 0 ? `<action>${actions.join('')}</action>` : ''}</recv>`,
  tries: () => answer(100, '[last_To:]', EMPTY),
  rings: () => answer(180, TO, '[last_Record-Route:]', CONTACT, EMPTY),
  answers: () => `${answer(200, TO, '[last_Record-Route:]', CONTACT, SDP)}<recv request="ACK"/>`,
  isHeld: () =>
    `<recv request="INVITE"/>${answer(200, '[last_To:]', CONTACT, SDP)}<recv request="ACK"/>`,
  isHungUpOn: () => `<recv request="BYE"/>${answer(200, '[last_To:]', EMPTY)}`,
  refuses: (cause) =>
    `${answer(STATUS_OF_CAUSE[cause], TO, `Reason: Q.850;cause=${cause}`, EMPTY)}<recv request="ACK"/>`,
  pauses: (milliseconds) => `<pause milliseconds="${milliseconds}"/>`,
  hangsUp: () =>
    send(
      'BYE [next_url] SIP/2.0',
      `${VIA}[branch]`,
      '[routes]',
      'From: [$us];tag=callee[pid]',
      'To: [$them]',
      'Call-ID: [call_id]',
      'CSeq: 7 BYE',
      'Max-Forwards: 70',
      EMPTY,
    ) + '<recv response="200"/>',
  isCancelled: () =>
    `<recv request="CANCEL"/>${answer(200, TO, EMPTY)}` +
    `${send('SIP/2.0 487 Request Terminated', '[$vias]', '[last_From:]', TO, '[last_Call-ID:]', 'CSeq: 1 INVITE', EMPTY)}<recv request="ACK"/>`,
};

/** Whole scenarios of the party that is called. */
export const CALLEE = {
  talks: () => [callee.isCalled(), callee.rings(), callee.answers(), callee.isHungUpOn()],
  talksAndHangsUp: () => [
    callee.isCalled(keep('us', 'To'), keep('them', 'From')),
    callee.answers(),
    callee.hangsUp(),
  ],
  refuses: (cause) => [callee.isCalled(), callee.tries(), callee.refuses(cause)],
  ringsInVain: (paging = 0) => [
    callee.isCalled(VIAS),
    callee.tries(),
    callee.pauses(paging),
    callee.rings(),
    callee.isCancelled(),
  ],
};

export function parseSip(text) {
  const header = (name) => new RegExp(`^${name}: *(.*?)\\r?$`, 'im').exec(text)?.[1];
  const userIn = (name) => /sip:([^@>]*)@/.exec(header(name))?.[1];
  return {
    text,
    header,
    lines: (names) => text.match(new RegExp(`^(${names}):.*`, 'gim')),
    name: text.split(' ')[text.startsWith('SIP/') ? 1 : 0],
    to: userIn('To'),
    from: userIn('From'),
  };
}

function parse(record) {
  const [, day, time] = /^ (\S+) (\S+)/.exec(record);
  const text = record.slice(record.indexOf('\n\n') + 2).trim();
  return { ...parseSip(text), at: Date.parse(`${day}T${time}Z`) };
}

/** Resolves once it listens. `ended()` then gives what it has received, or fails if the scenario has. */
export async function startSipp(lab, address, steps, port = 5060) {
  const name = `sipp-${lab.daemons.length}`;
  const scenario = lab.write(
    `${name}.xml`,
    `<?xml version="1.0"?>\n<scenario name="${name}">\n${steps.flat().join('\n')}\n</scenario>\n`,
  );
  const log = join(lab.folder, `${name}.log`);
  const flags = `-i ${address} -p ${port} -mi ${address} -m 1 -nostdin -nd -timeout 40 -timeout_error -trace_msg`;
  const daemon = lab.start(name, [
    'sipp',
    `${PBX}:5060`,
    '-sf',
    scenario,
    '-message_file',
    log,
    ...flags.split(' '),
  ]);
  const socket = `${Buffer.from(address.split('.').reverse()).toString('hex')}:${port.toString(16).padStart(4, '0')}`;
  const isListening = () =>
    readFileSync('/proc/net/udp', 'utf8').toLowerCase().includes(`: ${socket} `);
  await until(`${name} to listen`, () => isListening() || !daemon.isRunning);
  const records = () => (existsSync(log) ? readFileSync(log, 'utf8') : '').split(/^-{20,}/m);
  // A message that the scenario did not expect, such as a repeat, is logged again without a time.
  const received = () =>
    records()
      .filter((record) => /^UDP message received/m.test(record))
      .map(parse);
  return {
    received,
    async ended() {
      const [code] = await daemon.closed;
      assert.equal(
        code,
        0,
        `${daemon.linesWith(/Abort|rror|nexpected/).join('\n')}\n${records().join('---')}`,
      );
      return received();
    },
  };
}

/**
 * One call. `parties` has the scenario of each address that is called. Gives the first INVITE that each
 * has got, and what the caller has.
 */
export async function call(lab, address, steps, parties = {}) {
  const called = await Promise.all(
    Object.entries(parties).map(([at, scenario]) => startSipp(lab, at, scenario)),
  );
  // The PBX knows the trunk by its address alone, so the trunk can call while it waits to be called.
  const caller = await startSipp(lab, address, steps, address === TRUNK ? 5062 : 5060);
  const [answers, ...others] = await Promise.all([caller, ...called].map((one) => one.ended()));
  const at = Object.fromEntries(Object.keys(parties).map((key, index) => [key, others[index]]));
  return { answers, atConnector: at[CONNECTOR], atTrunk: at[TRUNK] };
}

/** The caller's side of a call that is answered, and of one that is refused. */
export function talks(from, to, headers) {
  const caller = new Caller(from, to, headers);
  return [caller.invite(), caller.isAnswered(), caller.hangsUp()];
}

export function isRefused(from, to, status, headers) {
  const caller = new Caller(from, to, headers);
  return [caller.invite(), caller.isRefused(status)];
}
