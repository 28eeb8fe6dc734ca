import { expect, test } from "vitest";
import * as queues from "@lockfree/queues";
import * as msgpack from "@lockfree/queues/msgpack";
import * as pool from "@lockfree/queues/pool";
import declareCases from "./cases.cjs";

declareCases({ test, expect }, { ...queues, ...msgpack, ...pool });
