/** The codes of the supplementary services that the register keeps (TS 29.002 §17.7.5). */
import type { GatewayFacts } from '../../mapping/vocabulary.js';

const ALL_SS = 0x00;

/** Each service has its own code, then those of the groups that it is in. */
export const SS_CODES = {
  baoc: [0x92, 0x91, 0x90],
  boic: [0x93, 0x91, 0x90],
  boicExHC: [0x94, 0x91, 0x90],
  baic: [0x9a, 0x99, 0x90],
  bicRoam: [0x9b, 0x99, 0x90],
  cfb: [0x29, 0x28, 0x20],
  cfnry: [0x2a, 0x28, 0x20],
  cfnrc: [0x2b, 0x28, 0x20],
  clir: [0x12, 0x10],
};
type Service = keyof typeof SS_CODES;

export const BARRING_PROGRAMMES = ['baoc', 'boic', 'boicExHC', 'baic', 'bicRoam'] as const;
export const FORWARDINGS = ['cfb', 'cfnry', 'cfnrc'] as const;

/** Whether a code names the service, by itself or as one of its groups. */
export const isNamedBy = (service: Service, [code = 0]: Buffer): boolean =>
  SS_CODES[service].includes(code);

export const isWithdrawn = (service: Service, { withdrawnServices = [] }: GatewayFacts): boolean =>
  withdrawnServices.some((code) => code[0] === ALL_SS || isNamedBy(service, code));
