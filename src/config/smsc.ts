/** How `smsc` bears on the other keys. */
import type { YamlFile } from '../files/yaml-file.js';
import { checkDistinct } from './checks.js';
import type { ConfigSource } from './schema.js';
import { type GatewaySettings, speaksMap } from './settings.js';

export function checkSmsc({ smsc, hlrs, ss7, home, eir }: ConfigSource, file: YamlFile): void {
  const needsSs7 = hlrs.some(({ gsup }) => !gsup) || (home ?? eir ?? smsc?.overMap[0]);
  if (needsSs7 && ss7.links.length === 0) file.fail(['ss7'], 'is missing; add it');
  const asksForCentre = hlrs.findIndex(({ sms }) => sms === 'smsc');
  if (!smsc && asksForCentre >= 0)
    file.fail(['hlrs', asksForCentre, 'sms'], 'needs smsc; add that, with a number');
  if (!smsc) return;

  const { applications, overMap, listen } = smsc;
  checkDistinct(applications, ['name', 'prefixes'], file.at('smsc', 'applications'));
  for (const [index, application] of applications.entries()) {
    const place = file.at('smsc', 'applications', index);
    const shared = application.prefixes.find((prefix) => overMap.includes(prefix));
    if (shared) place.failAt('prefixes', `"${shared}" is in overMap too; remove it from one`);
    if (application.default && applications.findIndex((one) => one.default) < index)
      place.failAt('default', 'another application has it too; remove it from one');
  }
  if (applications.length > 0 && !listen)
    file.fail(
      ['smsc', 'listen'],
      'is missing, so no application could bind; add "listen: 127.0.0.1:2775"',
    );
}

/** The way to the numbers of `overMap` is that of `sms` or `home`, or else the one that all MAP HLRs share. */
export function smscPointCodeIn(
  { smsc, sms, home, hlrs }: GatewaySettings,
  file: YamlFile,
): number | undefined {
  const [only, other] = new Set(hlrs.filter(speaksMap).map(({ pointCode }) => pointCode));
  const pointCode = sms.pointCode ?? home?.pointCode ?? (other === undefined ? only : undefined);
  if (pointCode === undefined && smsc?.overMap.length)
    file.fail(
      ['smsc', 'overMap'],
      "needs the way to those networks; set sms.pointCode to your STP's",
    );
  return pointCode;
}
