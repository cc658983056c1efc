import type { DecodeError } from '../foundation/errors.js';
import type { GsupMessage } from '../gsup/codec.js';
import { kindOf, procedureOf } from '../gsup/message-types.js';
import type { Node } from './nodes/node.js';
import type { Routes } from './routes.js';
import type { Context } from './service/context.js';
import { isImsi } from './service/request.js';
import { isUnknownImsi } from './subscribers/tell-node.js';

/** Dispatches each message from a node to the pending request that it answers, or else to its IMSI's route. */
export class NodeDispatcher {
  constructor(
    private readonly context: Context,
    private readonly routes: Routes,
  ) {}

  receive(node: Node, message: GsupMessage, frame: Buffer): void {
    const { type, imsi } = message;
    const kind = kindOf(type);
    if (kind === 'result' || kind === 'error') {
      // A cancellation result or "IMSI unknown" shows that the node lacks the subscriber, even if it comes
      // late.
      const isCancelled = kind === 'result' && procedureOf(type) === 'LocationCancel';
      if ((isCancelled || isUnknownImsi(message)) && isImsi(imsi))
        this.context.subscribersAt(node).notify(imsi, 'dropped');
      if (node.answered(message)) return;
    }
    this.routes.routeFor(imsi).receive(node, message, frame);
  }

  /** `head` has the message's type and IMSI, if those could be read. */
  receiveMalformed(
    node: Node,
    { message: problem }: DecodeError,
    head: GsupMessage | undefined,
    frame: Buffer,
  ): void {
    if (head) this.routes.routeFor(head.imsi).receive(node, head, frame, problem);
    else this.context.reporter.refused('malformedGsup', { node: node.name, problem });
  }
}
