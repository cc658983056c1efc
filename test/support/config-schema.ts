import { z } from 'zod';
import { configSchema } from '../../src/config/schema.js';

/** The JSON Schema that is shipped for editors. */
export const configJsonSchema = (): unknown =>
  z.toJSONSchema(configSchema, { io: 'input', target: 'draft-7' });
