import { ModelNode } from './node.js';

/** One of the gateway's nodes, and what a run has seen of each subscriber there. */
export class Site {
  /** The HLR has accepted them here: ever, and so that it would give them to a restoreData. */
  everAccepted = new Set();
  located = new Set();
  /** The HLR's last word was to accept them, and nothing has put that in doubt since. */
  confirmed = new Set();
  /** The register has lost their entry, or has one that no update has made. */
  lost = new Set();
  restored = new Set();
  /** The node has purged them, and not asked for an update since. */
  purged = new Set();
  /** The node has asked for their vectors since its last purge. */
  authenticatedSincePurge = new Set();
  /** The MSC has dropped them without a word: ever, and with no request since. */
  everSwitchedOff = new Set();
  switchedOff = new Set();
  /** A service centre has been told "absent": ever, and with no alert since. */
  everAbsent = new Set();
  waiting = new Set();
  /** By IMSI: when the SGSN was last given a denial, unless an acceptance has followed. */
  deniedAt = new Map();
  /** The HLR has denied a request for their vectors. */
  deniedVectors = new Set();
  isBusy = false;

  constructor(rig, { name, number, role }, client, ask) {
    Object.assign(this, { rig, name, numbers: [number] });
    this.node = new ModelNode(role, client, (imsi) => ask(this, 'UpdateLocation', imsi));
    this.subscribers = rig.gateway.context.subscribersAt(rig.gateway.nodes.named(name));
  }

  get number() {
    return this.numbers.at(-1);
  }

  entry(imsi) {
    return this.rig.entry(imsi, this.name);
  }

  setBusy(isBusy) {
    this.node.client.setBusy((this.isBusy = isBusy));
  }
}
