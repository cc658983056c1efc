/** The log messages that show a fault of the gateway's own. Each fails the test in which it appears. */
export const DEFECT = /defect|task failed|event not allowed/;
