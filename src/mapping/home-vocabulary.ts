export type { HomeFacts, HomeFlow, HomeFlowOpenedBy } from './vocabulary.js';
export { isCentreFlow, isHomeFlow } from './vocabulary.js';
