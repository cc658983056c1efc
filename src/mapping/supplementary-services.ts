/** The converters that read an insert's list of supplementary services. */
import type { Ext_BasicServiceCode, Ext_SS_InfoList } from '../ss7/generated/MAP-Services.js';
import type { CallBarringFeature, CallServiceFeature } from './vocabulary.js';

/** These two services have a code, but their data do not carry it. */
const CUG = Buffer.of(0x61);
const EMLPP = Buffer.of(0xa1);

export function ssCodes(services: Ext_SS_InfoList): Buffer[] {
  return services.flatMap((service) => {
    if (service['cug-Info']) return CUG;
    if (service['emlpp-Info']) return EMLPP;
    return (
      (service.forwardingInfo ?? service.callBarringInfo ?? service['ss-Data'])['ss-Code'] ?? []
    );
  });
}

const ALL_BARRING = Buffer.of(0x90);
const ALL_TELESERVICES = Buffer.of(0);
/** TS 23.011 §2.1.4: of the status bits Q and A, only A is set. */
const isOperative = ([status = 0]: Buffer): boolean => (status & 0b1001) === 0b0001;

/** Where a barring's code or status is missing, the most that it could bar is assumed. */
export function callBarring(services: Ext_SS_InfoList): CallBarringFeature[] {
  const feature = (
    ssCode: Buffer,
    group?: Ext_BasicServiceCode,
    status?: Buffer,
  ): CallBarringFeature[] => {
    const teleservice = group ? group['ext-Teleservice'] : ALL_TELESERVICES;
    return teleservice ? [{ ssCode, teleservice, isActive: !status || isOperative(status) }] : [];
  };
  return services.flatMap(({ callBarringInfo: info, 'ss-Data': data }) => {
    if (info) {
      const { 'ss-Code': code = ALL_BARRING, callBarringFeatureList: features = [{}] } = info;
      return features.flatMap((one) => feature(code, one.basicService, one['ss-Status']));
    }
    // Some HLRs give a barring's status as they would any other service's.
    const { 'ss-Code': code, 'ss-Status': status, basicServiceGroupList: groups } = data ?? {};
    if (!code || ((code[0] ?? 0) & 0xf0) !== ALL_BARRING[0]) return [];
    return (groups ?? [undefined]).flatMap((group) => feature(code, group, status));
  });
}

const PROVISIONED_OR_ACTIVE = 0b0101;
const SHOWS_NUMBER = 0x40;
/** The high half of a code is its group. */
const [LINE_IDENTIFICATION, FORWARDING] = [1, 2];
const groupOf = ([code = 0]: Buffer): number => code >> 4;

const basicServiceOf = (
  code?: Ext_BasicServiceCode,
): Pick<CallServiceFeature, 'teleservice' | 'bearerService'> => ({
  teleservice: code?.['ext-Teleservice'],
  bearerService: code?.['ext-BearerService'],
});

/** A CLIR whose status is missing is assumed to hide the number. */
export function callServices(services: Ext_SS_InfoList): CallServiceFeature[] {
  return services.flatMap(({ forwardingInfo: info, 'ss-Data': data }): CallServiceFeature[] => {
    const ssCode = (info ?? data)?.['ss-Code'];
    if (!ssCode) return [];
    if (info)
      return (groupOf(ssCode) === FORWARDING ? (info.forwardingFeatureList ?? []) : []).map(
        (feature) => {
          const { 'ss-Status': status, forwardingOptions: [options = 0] = [] } = feature;
          const number = feature.longForwardedToNumber ?? feature.forwardedToNumber;
          return {
            ssCode,
            ...basicServiceOf(feature.basicService),
            isActive: status ? isOperative(status) : number !== undefined,
            number,
            noReplyTime: feature.noReplyConditionTime,
            showsNumber: (options & SHOWS_NUMBER) !== 0,
          };
        },
      );
    const group = groupOf(ssCode);
    if (!data || (group !== FORWARDING && group !== LINE_IDENTIFICATION)) return [];
    // CLIR is active as long as it is provisioned. Some HLRs also deactivate a forwarding in this form.
    const { 'ss-Status': status, 'ss-SubscriptionOption': option } = data;
    const isActive =
      !status ||
      (group === FORWARDING
        ? isOperative(status)
        : ((status[0] ?? 0) & PROVISIONED_OR_ACTIVE) !== 0);
    const restriction = option?.cliRestrictionOption?.toString();
    return (data.basicServiceGroupList ?? [undefined]).map((code) => ({
      ssCode,
      ...basicServiceOf(code),
      isActive,
      restriction,
    }));
  });
}
